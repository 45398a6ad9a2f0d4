"""Build the signature file, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "signatures", "--set", "signatures.enabled=true", *sys.argv[1:]])
