"""Build the compressed graph, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "graph", *sys.argv[1:]])
