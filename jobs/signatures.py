"""Build the signature file and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "signatures", "--set", "signatures.enabled=true", *sys.argv[1:]])
