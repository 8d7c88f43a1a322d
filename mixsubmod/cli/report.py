"""`mixsubmod report`: one HTML page about stored results."""

from pathlib import Path

import click

from mixsubmod.cli.plot import solver_option


@click.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="results")
@solver_option
def report(folder: Path, solvers: tuple[str, ...]) -> None:
    """Write an HTML report on DIR (default: results).

    The page, DIR/report.html, needs no other file and no network. Its summary table is also written as
    summary.csv, summary.md and summary.tex, and each experiment's table by size into DIR/tables.
    """
    from mixsubmod.reports.page import write_report

    for path in write_report(folder, solvers):
        click.echo(path)
