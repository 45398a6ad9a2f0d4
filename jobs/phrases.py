"""Build the phrases, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "phrases", *sys.argv[1:]])
