"""Build the spelling index and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "spelling", *sys.argv[1:]])
