"""Build the duplicate clusters, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "dedup", *sys.argv[1:]])
