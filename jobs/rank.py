"""Build the ranks and the stages that they depend on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "rank", *sys.argv[1:]])
