"""Build the documents table, and what that needs; keep the rest of the store where it holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "documents", *sys.argv[1:]])
