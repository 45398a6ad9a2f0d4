"""Build the duplicate clusters and the stages that they depend on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "dedup", *sys.argv[1:]])
