"""Build the key look-up and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "keys", *sys.argv[1:]])
