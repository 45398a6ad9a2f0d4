"""Build the latent space and the stages that it depends on."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "lsi", *sys.argv[1:]])
