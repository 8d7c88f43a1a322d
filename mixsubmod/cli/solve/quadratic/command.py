"""The flags of `mixsubmod solve quadratic`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import solving_options


@click.command()
@solving_options
def quadratic(**rest: Any) -> None:
    """Minimise x'Qx + p'x + constant + penalty, given as JSON or .npz."""
    from mixsubmod.cli.solve.quadratic.run import minimise
    from mixsubmod.cli.solve.request import Request

    minimise(Request(**rest))
