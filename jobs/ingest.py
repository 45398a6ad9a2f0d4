"""Build the segments, and what that needs; keep the rest of the store where it holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "ingest", *sys.argv[1:]])
