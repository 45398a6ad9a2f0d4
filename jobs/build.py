"""Build a whole store, or bring it up to date."""

import sys

from webmill.cli.main import main

main(["build", *sys.argv[1:]])
