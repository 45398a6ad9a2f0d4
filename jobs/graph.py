"""Build the compressed graph, and what that needs; keep the rest of the store where it holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "graph", *sys.argv[1:]])
