"""Build the table of logged queries and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "queries", *sys.argv[1:]])
