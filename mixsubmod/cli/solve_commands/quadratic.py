"""The flags of `mixsubmod solve quadratic`."""

from typing import Any

import click

from mixsubmod.cli.solve_flags import solving_options


@click.command()
@solving_options
def quadratic(**rest: Any) -> None:
    """Minimise x'Qx + p'x + constant + penalty, given as JSON or .npz."""
    from mixsubmod.cli.solving.quadratic import minimise
    from mixsubmod.cli.solving.request import Request

    minimise(Request(**rest))
