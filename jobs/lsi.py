"""Build the latent space, and what that needs; keep what else still holds."""

import sys

from webmill.cli.main import main

main(["build", "--stage", "lsi", *sys.argv[1:]])
