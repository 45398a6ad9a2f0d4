"""Build the index of anchor text and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "anchors", *sys.argv[1:]])
