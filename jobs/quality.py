"""Build the quality signals and the stages that they depend on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "quality", *sys.argv[1:]])
