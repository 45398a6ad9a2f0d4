"""Build the link tables, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "links", *sys.argv[1:]])
