"""Build the link tables, and what that needs; keep the rest of the store where it holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "links", *sys.argv[1:]])
