"""Build the first tier of the index and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "tiers", *sys.argv[1:]])
