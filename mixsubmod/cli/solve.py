"""`mixsubmod solve`: each module of `solve_commands` holds the command of its own name."""

from importlib import import_module
from pkgutil import iter_modules

import click

from mixsubmod.cli import solve_commands


@click.group()
def solve() -> None:
    """Solve a problem on your own data. FILE may be - for standard input."""


for _module in iter_modules(solve_commands.__path__):
    solve.add_command(getattr(import_module(f"{solve_commands.__name__}.{_module.name}"), _module.name))
