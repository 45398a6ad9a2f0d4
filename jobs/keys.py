"""Build the key look-up, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "keys", *sys.argv[1:]])
