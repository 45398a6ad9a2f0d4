"""Build the search index, and what that needs; keep the rest of the store where it holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "index", *sys.argv[1:]])
