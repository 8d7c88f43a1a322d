"""The flags of `mixsubmod solve peaks`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options


@click.command()
@click.option("--column", metavar="NAME", help="The signal, if several columns could be.")
@click.option(
    "--x-column", metavar="NAME", help="The axis, such as time or mass.  [default: found in the file]"
)
@click.option(
    "--width",
    type=Amount(True),
    metavar="W",
    help="A typical peak's width at half height, in the units of the axis.  [default: chosen from the data]",
)
@click.option(
    "--threshold",
    type=Amount(True),
    metavar="SIGMAS",
    help="The least height of a peak, in noise deviations.  [default: 5; more for very long data]",
)
@click.option(
    "--baseline",
    type=click.Choice(["auto", "none"]),
    default="auto",
    show_default=True,
    help="Fit a smooth baseline, or take it to be zero.",
)
@click.option(
    "--noise",
    type=click.Choice(["auto", "counts", "gaussian"]),
    default="auto",
    show_default=True,
    help="Whether the noise grows with the level, as that of counts does, or not.",
)
@click.option("--range", "ends", nargs=2, metavar="FROM TO", help="Use only this part of the axis.")
@click.option("--dips", is_flag=True, help="Look for dips below the baseline.")
@solving_options
@reading_options
def peaks(
    column: str | None,
    x_column: str | None,
    width: float | None,
    threshold: float | None,
    baseline: str,
    noise: str,
    ends: tuple[str, str] | None,
    dips: bool,
    **rest: Any,
) -> None:
    """Find the peaks in a series or a picture, on any baseline.

    Chooses the peak width, the baseline and the noise, solves the denoising model exactly on what is left,
    and gives each peak's position, start, end, height and area. FILE is a table, a PNG, JPEG or TIFF picture,
    or .npy. A picture's --time-limit is 60 s unless given, and its --output may also be .png or .npy.
    """
    from mixsubmod.applications.peaks.settings import Settings
    from mixsubmod.cli.solve.peaks.run import report_peaks
    from mixsubmod.cli.solve.request import Request

    request = Request(**rest)
    settings = Settings(
        width=width, threshold=threshold, baseline=baseline, noise=noise, range=ends, solver=request.solver
    )
    report_peaks(request, column, x_column, settings, dips)
