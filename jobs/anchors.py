"""Build the index of anchor text, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "anchors", *sys.argv[1:]])
