"""Build the phrases and the stages that they depend on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "phrases", *sys.argv[1:]])
