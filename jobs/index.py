"""Build the search index, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "index", *sys.argv[1:]])
