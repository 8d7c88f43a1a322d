"""The `solve` commands. Each imports the work only when it runs, so that `--help` is quick."""

import click

from mixsubmod.cli.solve.denoising.command import denoising
from mixsubmod.cli.solve.peaks.command import peaks
from mixsubmod.cli.solve.pricing.command import pricing
from mixsubmod.cli.solve.quadratic.command import quadratic
from mixsubmod.cli.solve.regression.command import regression
from mixsubmod.cli.solve.subset.command import subset
from mixsubmod.cli.spelling import NotingGroup


@click.group(cls=NotingGroup, commands=[denoising, peaks, pricing, quadratic, regression, subset])
def solve() -> None:
    """Solve a problem on your own data. FILE may be - for standard input."""
