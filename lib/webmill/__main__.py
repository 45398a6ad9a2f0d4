"""`python -m webmill` is the `webmill` command."""

from webmill.cli.main import main

main()
