"""Build the spelling index, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "spelling", *sys.argv[1:]])
