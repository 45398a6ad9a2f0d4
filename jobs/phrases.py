"""Build the phrases, and what that needs; keep the rest of the store where it holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "phrases", *sys.argv[1:]])
