"""Build the segments and the stages that they depend on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "ingest", *sys.argv[1:]])
