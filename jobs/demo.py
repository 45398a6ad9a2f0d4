"""Build and show a store of this Python's own documentation."""

import sys

from webmill.cli.main import main

main(["demo", *sys.argv[1:]])
