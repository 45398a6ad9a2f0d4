"""Build the segments, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "ingest", *sys.argv[1:]])
