"""Build the documents table, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "documents", *sys.argv[1:]])
