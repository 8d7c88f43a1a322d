"""The flags of `mixsubmod solve denoising`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options


@click.command()
@click.option("--column", metavar="NAME", help="The series, if the table has several numeric columns.")
@click.option("--smoothness", type=Amount(), metavar="MU", help="[default: chosen from the data]")
@click.option("--penalty", type=Amount(), metavar="LAMBDA", help="[default: chosen from the data]")
@click.option("--signed", is_flag=True, help="Allow negative values in the answer.")
@click.option(
    "--misfit",
    type=click.Choice(["squared", "absolute", "huber", "poisson"]),
    default="squared",
    show_default=True,
    help="absolute and huber resist outliers; poisson is for counts.",
)
@click.option(
    "--roughness",
    type=click.Choice(["squared", "absolute"]),
    default="squared",
    show_default=True,
    help="absolute is total variation, which gives flat steps.",
)
@click.option(
    "--background",
    type=Amount(),
    metavar="B",
    help="The level where there is no signal. [default: 0; for poisson, chosen from the data]",
)
@click.option(
    "--edge-penalty",
    type=Amount(),
    metavar="B",
    help="A charge for each edge of a burst's or spot's outline.",
)
@solving_options
@reading_options
def denoising(column: str | None, **flags: Any) -> None:
    """Find the bursts in a series, or the bright spots in an image.

    Minimises the misfit, plus MU times the roughness between neighbours, plus LAMBDA for each nonzero sample
    and, in a series, for each burst. FILE is a table, a PNG, JPEG or TIFF picture, or .npy. For an image,
    --output may also be .png or .npy.
    """
    from mixsubmod.applications.signal_settings import SignalSettings
    from mixsubmod.cli.solve.denoising.run import denoise
    from mixsubmod.cli.solve.request import Request

    given = SignalSettings(**{name: flags.pop(name) for name in SignalSettings._fields})
    denoise(Request(**flags), column, given)
