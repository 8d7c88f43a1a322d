"""`mixsubmod list`: what a config can name."""

import click


@click.command("list")
def list_command() -> None:
    """Show the solvers, problems, metrics and bundled configs."""
    from mixsubmod.experiments.metrics.builtin import METRICS
    from mixsubmod.experiments.problems.table import describe_kinds
    from mixsubmod.experiments.reading.config import describe_bundled_configs
    from mixsubmod.solvers.registry import describe_solvers

    plug_in = {"FILE.py:FUNCTION": "your own; PACKAGE.MODULE:FUNCTION works too"}
    sections = {
        "Solvers": describe_solvers() | plug_in,
        "Problems": describe_kinds() | plug_in,
        "Metrics": {name: str(metric.__doc__) for name, metric in METRICS.items()} | plug_in,
        "Bundled configs": describe_bundled_configs(),
    }
    page = click.get_current_context().make_formatter()
    for title, entries in sections.items():
        with page.section(title):
            page.write_dl(list(entries.items()))
    click.echo(page.getvalue(), nl=False)
