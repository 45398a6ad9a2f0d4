"""Build the search index and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "index", *sys.argv[1:]])
