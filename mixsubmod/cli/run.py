"""`mixsubmod run`: carry out the runs of some configs that are not stored yet."""

from pathlib import Path

import click


@click.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    default="results",
    show_default=True,
    help="Each experiment is stored in DIR/NAME.",
)
@click.option("--jobs", metavar="N", type=click.IntRange(1, 1024), help="Runs at a time.  [default: 1]")
@click.option(
    "--set",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    help="Change a setting, as in problem.n=50 or 'sweep.seed=[0, 1]'. May be repeated.",
)
@click.option(
    "--add-solver",
    "added_solvers",
    metavar="NAME",
    multiple=True,
    help="Add a solver to every config, as in mine.py:solve. May be repeated.",
)
@click.option("--force", is_flag=True, help="Repeat runs that are already stored.")
@click.option("--dry-run", is_flag=True, help="Check the configs and count the runs; write nothing.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
def run(
    configs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    overrides: tuple[str, ...],
    added_solvers: tuple[str, ...],
    force: bool,
    dry_run: bool,
    scheduler: str | None,
) -> None:
    """Run experiments, or carry on where they stopped.

    CONFIG is a YAML file, or the name of a bundled config (see `mixsubmod list`) or of a folder of
    them, such as suite.
    The exit status is 1 if a run or a metric failed, and 2 for bad input.
    """
    if scheduler is not None and jobs is not None:
        raise click.UsageError("--jobs has no effect with --scheduler: every worker thread takes one run.")

    from mixsubmod.experiments.execution.cluster import ClusterExecutor
    from mixsubmod.experiments.execution.local import LocalExecutor
    from mixsubmod.experiments.runner import prepare_experiments, run_experiment
    from mixsubmod.reports.terminal import closing_table, dry_run_table

    experiments = prepare_experiments(configs, overrides, out, force=force, added_solvers=added_solvers)
    if dry_run:
        for plan, store in experiments:
            click.echo(dry_run_table(plan, store.missing(plan, force=force)))
        return
    any_failed = False
    with LocalExecutor(jobs or 1) if scheduler is None else ClusterExecutor(scheduler) as executor:
        for plan, store in experiments:
            stored = run_experiment(plan, store, executor, force=force)
            click.echo(closing_table(stored))
            any_failed |= not stored.failures.empty or bool(stored.unscored)
    if any_failed:
        raise SystemExit(1)
