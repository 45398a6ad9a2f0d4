"""Build the catalogue of mentions and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "entities", *sys.argv[1:]])
