"""`mixsubmod compare`: what changed between two results folders."""

from pathlib import Path

import click


@click.command()
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
def compare(old: Path, new: Path) -> None:
    """Show what changed between two results folders.

    Runs with the same problem, settings, solver and options are compared in cost, status and time, whichever
    version of the code made them.
    """
    from mixsubmod.reports.changes import compare_results

    click.echo(compare_results(old, new), nl=False)
