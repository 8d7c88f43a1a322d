"""What `mixsubmod run` itself costs, in time and memory, on sweeps of tiny runs.

python -m benchmarks.runner [RUNS]...
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import click
import pandas as pd
import psutil

CONFIG = """\
name: tiny
problem: {{kind: denoising, n: 8}}
solvers: [auto]
sweep: {{seed: {{from: 1, to: {runs}}}}}
"""


def run_command(config):
    """Seconds from start to exit, and the most resident memory seen in the runner and in its worker."""
    command = [sys.executable, "-m", "mixsubmod", "run", config, "--out", config.parent]
    start, runner, worker = perf_counter(), 0, 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"TQDM_DISABLE": "1"}) as process:
        while True:
            try:
                runner = max(runner, process.memory_info().rss)
                descendants = process.children(recursive=True)  # the worker runs below its guard
                worker = max([worker, *(child.memory_info().rss for child in descendants)])
                status = process.wait(0.05)
                break
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                continue
    if status:
        raise click.ClickException(f"mixsubmod run ended with status {status}.")
    return perf_counter() - start, runner, worker


def measure(runs):
    """The seconds outside the solver, two memory peaks, and the seconds of a repeat with no work."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "tiny.yaml"
        config.write_text(CONFIG.format(runs=runs))
        seconds, runner, worker = run_command(config)
        solving = pd.read_parquet(Path(folder) / "tiny" / "runs.parquet")["seconds"].sum()
        return seconds - solving, runner, worker, run_command(config)[0]


@click.command()
@click.argument("sizes", metavar="[RUNS]...", nargs=-1, type=click.IntRange(2))
def main(sizes):
    """Overhead covers checking, building, scoring and storing a run. Start-up is a sweep of one run."""
    measure(1)  # fills numba's cache
    start_up = measure(1)[0]
    click.echo(f"Start-up: {start_up:.1f} s\n")
    click.echo("| Runs | Overhead a run | With start-up | Runner's memory | Worker's memory | Repeat |")
    click.echo("|---:|---:|---:|---:|---:|---:|")
    for runs in sizes or (1000, 10_000):
        overhead, runner, worker, repeat = measure(runs)
        each = (overhead - start_up) / (runs - 1)
        click.echo(
            f"| {runs:,} | {1e3 * each:.1f} ms | {1e3 * overhead / runs:.1f} ms "
            f"| {runner / 1e6:.0f} MB | {worker / 1e6:.0f} MB | {repeat:.1f} s |"
        )


if __name__ == "__main__":
    main()
