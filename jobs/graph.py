"""Build the compressed graph and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "graph", *sys.argv[1:]])
