"""Build the link tables and the stages that they depend on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "links", *sys.argv[1:]])
