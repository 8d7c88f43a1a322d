"""`mixsubmod plot`: draw stored results."""

from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="results")
@click.option("--figure", metavar="N", type=click.IntRange(1, 4), help="Draw only this figure of the paper.")
@click.option(
    "--format", "suffix", type=click.Choice(["png", "pdf", "svg"]), default="png", show_default=True
)
def plot(folder: Path, figure: int | None, suffix: str) -> None:
    """Draw the experiments in DIR (default: results) into DIR/figures."""
    from mixsubmod.figures.gallery import absent_figures, save_figures

    written = save_figures(folder, figure, suffix)
    for path in written:
        click.echo(path)
    if figure is None:
        for note in absent_figures(folder):
            click.echo(note, err=True)
