"""The `solve` commands. Each imports the work only when it runs, so that `--help` is quick."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from mixsubmod.cli.solve.denoising.command import denoising
from mixsubmod.cli.solve.peaks.command import peaks
from mixsubmod.cli.solve.pricing.command import pricing
from mixsubmod.cli.solve.quadratic.command import quadratic
from mixsubmod.cli.solve.regression.command import regression
from mixsubmod.cli.solve.subset.command import subset
from mixsubmod.cli.spelling import NotingGroup


@click.group(cls=NotingGroup)
def solve() -> None:
    """Solve a problem on your own data. FILE may be - for standard input."""


def _interpreting_first(work: Callable[..., Any]) -> Callable[..., Any]:
    """A command solves once, so compiling for a small problem would never pay."""

    @wraps(work)
    def run(**flags: Any) -> Any:
        from mixsubmod.runtime.interpreter import interpreting

        with interpreting():
            return work(**flags)

    return run


for command in (denoising, peaks, pricing, quadratic, regression, subset):
    assert command.callback is not None
    command.callback = _interpreting_first(command.callback)
    solve.add_command(command)
