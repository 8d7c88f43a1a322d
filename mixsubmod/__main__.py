"""`python -m mixsubmod` is the `mixsubmod` command."""

from mixsubmod.cli.main import main

main(prog_name="mixsubmod")
