"""`mixsubmod compile`."""

import click


@click.command("compile")
@click.option("--jobs", type=click.IntRange(min=1), default=2, show_default=True, help="Processes to use.")
def compile_command(jobs: int) -> None:
    """Compile every method now, so that no later command waits for it.

    Run it once when you build a container or a cluster's image, on the kind of processor that will use it.
    The code is kept beside the package, or in the folder that NUMBA_CACHE_DIR names.
    """
    from tqdm import tqdm

    from mixsubmod.solvers.precompile import compile_all, compile_tasks

    tasks = compile_tasks()
    for _ in tqdm(compile_all(tasks, jobs), total=len(tasks), desc="Compiling", unit="method", disable=None):
        pass
    click.echo("Every method is compiled.")
