"""The speed of reading, solving and writing users' files, and of the pricing pipeline.

python -m benchmarks.files [--retail FILE] [--rows N] [--reading-only] [--earlier FOLDER]
"""

import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import click

PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)"
READ_SALES = """
import sys
from mixsubmod.applications.pricing.sales import read_sales
sales = read_sales(sys.argv[1])
"""
READ_SERIES = """
import sys, time
from mixsubmod.files.series import read_series
times = []
for _ in range(5):
    start = time.process_time()
    read_series(sys.argv[1])
    times.append(time.process_time() - start)
print(min(times))
"""
CLEAN = READ_SALES + "from mixsubmod.applications.pricing.cleaning import clean; clean(sales)"
FIT = READ_SALES + "from mixsubmod.applications.pricing.fitting import fit_demand; fit_demand('', sales, 100)"


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run(*arguments, **environment):
    """A whole Python process, as a user waits for it: start-up and imports count."""
    start = perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    with process:
        messages = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{' '.join(command)} failed:\n{messages}")
    return Usage(perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def write_series(path, rows):
    """A reading a minute: noise, with a burst every few hours."""
    import numpy as np
    import pandas as pd

    minutes = np.arange(rows)
    level = np.maximum(np.sin(minutes / 40) - 0.6, 0) * 3 + np.random.default_rng(0).normal(0, 0.1, rows)
    times = np.datetime64("2000-01-01T00:00:00") + 60 * minutes
    pd.DataFrame({"time": times, "level": level.round(4)}).to_csv(path, index=False)


def prepared(folder, rows):
    """Written by another process, because a child's peak memory starts from its parent's."""
    path = folder / f"{rows}.csv"
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(write_series, path, rows).result()
    return path


def solve(path, **environment):
    output = path.with_name("answer.csv")
    return run("-m", "mixsubmod", "solve", "denoising", path, "--output", output, **environment)


def row(name, usage, against=""):
    click.echo(f"| {name} | {usage.seconds:.1f} s | {usage.megabytes:,.0f} MB | {against} |")


def against_pandas(path, rows, repeats):
    pairs = [(solve(path), run("-c", PANDAS, path, path.with_name("copy.csv"))) for _ in range(repeats)]
    ours, theirs = (Usage(*map(median, zip(*runs, strict=True))) for runs in zip(*pairs, strict=True))
    row(
        f"Read, solve and write {rows:,} rows",
        ours,
        f"{ours.seconds / theirs.seconds:.2f} times pandas reading and writing them "
        f"({theirs.seconds:.1f} s, {theirs.megabytes:,.0f} MB)",
    )


def reading_seconds(path, tree):
    """The least processor time that the package in the folder `tree` takes to read a series."""
    command = [sys.executable, "-c", READ_SERIES, str(path)]
    return float(subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}))


def reading_alone(path, rows, earlier):
    seconds = reading_seconds(path, Path(__file__).parents[1])
    against = f"{seconds / reading_seconds(path, earlier):.2f} times the earlier version" if earlier else ""
    click.echo(f"| Read {rows:,} clean rows, in processor time | {seconds:.2f} s | | {against} |")


@click.command(help=__doc__)
@click.option("--retail", type=click.Path(exists=True), help="A copy of Online Retail, for the pricing rows.")
@click.option("--rows", default=1_000_000, show_default=True, help="Ten times this is timed too.")
@click.option("--reading-only", is_flag=True, help="The quick form: only read the rows.")
@click.option(
    "--earlier", type=click.Path(exists=True, resolve_path=True), help="A source tree to compare with."
)
def main(retail, rows, reading_only, earlier):
    click.echo("| Work | Time | Peak memory | Against |\n|---|---|---|---|")
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        large = prepared(folder, rows)
        reading_alone(large, rows, earlier)
        if reading_only:
            return
        small = prepared(folder, 1000)
        row("First run, 1,000 rows, with compiling", solve(small, NUMBA_CACHE_DIR=str(folder / "kernels")))
        solve(small)  # fills the usual cache
        row("Later run, 1,000 rows", solve(small))
        against_pandas(large, rows, repeats=3)
        against_pandas(prepared(folder, 10 * rows), 10 * rows, repeats=1)
    if retail:
        row("Read and clean the retail sales", run("-c", CLEAN, retail))
        row("Read, clean and fit 100 products", run("-c", FIT, retail))


if __name__ == "__main__":
    main()
