"""The flags of `mixsubmod solve denoising`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options


@click.command()
@click.option("--column", metavar="NAME", help="The series, if the table has several numeric columns.")
@click.option("--smoothness", type=Amount(), metavar="MU", help="[default: chosen from the data]")
@click.option("--penalty", type=Amount(), metavar="LAMBDA", help="[default: chosen from the data]")
@click.option("--signed", is_flag=True, help="Allow negative values in the answer.")
@solving_options
@reading_options
def denoising(
    column: str | None, smoothness: float | None, penalty: float | None, signed: bool, **rest: Any
) -> None:
    """Find the bursts in a series, or the bright spots in an image.

    Minimises half the squared misfit, plus MU times the squared differences of neighbours, plus LAMBDA for
    each nonzero sample and, in a series, for each burst. FILE is a table, a PNG, JPEG or TIFF picture, or
    .npy. For an image, --output may also be .png or .npy.
    """
    from mixsubmod.cli.solve.denoising.run import denoise
    from mixsubmod.cli.solve.request import Request

    denoise(Request(**rest), column, smoothness, penalty, signed)
