"""`mixsubmod plot`: draw stored results."""

import math
from pathlib import Path

import click

solver_option = click.option(
    "--solver",
    "solvers",
    metavar="NAME",
    multiple=True,
    help="Show only this solver, by label or name. May be repeated.",
)


@click.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="results")
@click.option("--figure", metavar="N", type=click.IntRange(1, 4), help="Draw only this figure of the paper.")
@click.option(
    "--format", "suffix", type=click.Choice(["png", "pdf", "svg"]), default="png", show_default=True
)
@solver_option
@click.option(
    "--width",
    metavar="INCHES",
    type=click.FloatRange(2.5, 30),
    default=7.2,
    show_default=True,
    help="Panels wrap to fit, and text keeps its size. One column of a journal is about 3.4.",
)
def plot(folder: Path, figure: int | None, suffix: str, solvers: tuple[str, ...], width: float) -> None:
    """Draw the experiments in DIR (default: results) into DIR/figures."""
    if math.isnan(width):
        raise click.BadParameter("nan is not a width.", param_hint="--width")

    from mixsubmod.figures.gallery import absent_figures, save_figures

    written = save_figures(folder, figure, suffix, solvers, width)
    for path in written:
        click.echo(path)
    if figure is None and not solvers:
        for note in absent_figures(folder):
            click.echo(note, err=True)
