"""`mixsubmod solve`: the group of commands for a user's own data."""

import click

from mixsubmod.cli.solve_commands.denoising import denoising
from mixsubmod.cli.solve_commands.pricing import pricing
from mixsubmod.cli.solve_commands.quadratic import quadratic
from mixsubmod.cli.solve_commands.regression import regression


@click.group()
def solve() -> None:
    """Solve a problem on your own data. FILE may be - for standard input."""


solve.add_command(denoising)
solve.add_command(pricing)
solve.add_command(quadratic)
solve.add_command(regression)
