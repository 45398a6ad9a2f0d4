"""Build the documents table and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "documents", *sys.argv[1:]])
