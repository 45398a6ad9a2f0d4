"""Build the centralities, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "rank", *sys.argv[1:]])
