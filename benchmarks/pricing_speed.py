"""The time that reading and fitting take: against the paper's fit, more rows, and another version.

python -m benchmarks.pricing_speed [--retail FILE] [--juice FILE] [--baseline FOLDER] [--quick]
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click

from benchmarks.pricing_shops import Design, simulate
from benchmarks.timing import compare, duration
from mixsubmod.applications.pricing.fitting import fit_demand
from mixsubmod.applications.pricing.pooled.model import fit_pooled
from mixsubmod.applications.pricing.sales import read_sales

TOP = 100
ROOT = Path(__file__).parents[1]
TIME_THE_FIT = f"""
import sys, time
from mixsubmod.applications.pricing.pooled.model import fit_pooled
from mixsubmod.applications.pricing.sales import read_sales
start = time.perf_counter()
fit_pooled("sales", read_sales(sys.argv[1], controls=sys.argv[2:]), {TOP})
print(time.perf_counter() - start)
"""


def read_and_fit(fit, path):
    return fit("sales", read_sales(path), TOP)


def echo_row(name, seconds, ratio, against):
    click.echo(f"| {name} | {duration(seconds)} | {ratio:.2f} times {against} |")


def seconds_in(checkout, path, controls):
    command = [sys.executable, "-c", TIME_THE_FIT, str(Path(path).resolve()), *controls]
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve())}
    return float(
        subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True).stdout
    )


def against_baseline(name, baseline, path, controls, repeats):
    ours = []
    theirs = []
    for _ in range(repeats):
        ours.append(seconds_in(ROOT, path, controls))
        theirs.append(seconds_in(baseline, path, controls))
    echo_row(name, median(ours), median(ours) / median(theirs), "the baseline")


def against_a_tenth(orders, repeats):
    with TemporaryDirectory() as scratch:
        runs = []
        for count in (orders // 10, orders):
            path = Path(scratch) / f"{count}.csv"
            sales = simulate(Design(products=25, orders=count, units=25 * count, bulk=True), seed=0).sales
            sales.to_csv(path, index=False)
            runs.append(partial(read_and_fit, fit_pooled, path))
        times = compare(runs[1], runs[0], repeats=repeats)
    echo_row(f"{len(sales):,} simulated orders", times.seconds, times.ratio, "a tenth of them")


@click.command(help=__doc__)
@click.option("--retail", type=click.Path(exists=True), help="A copy of Online Retail.")
@click.option("--juice", type=click.Path(exists=True), help="Dominick's orange juice, with deal and feat.")
@click.option(
    "--baseline", type=click.Path(exists=True), help="A checkout of another version, from 0.2.0 on."
)
@click.option("--quick", is_flag=True, help="One run of each, and fewer simulated orders.")
def main(retail, juice, baseline, quick):
    repeats = 1 if quick else 3
    click.echo("| Read and fit | Time | Against |\n|---|---|---|")
    if juice and baseline:
        against_baseline("Orange juice", baseline, juice, ["deal", "feat"], repeats)
    if retail and baseline:
        against_baseline(f"{TOP} products of Online Retail", baseline, retail, [], repeats)
    if retail and not quick:
        pooled = partial(read_and_fit, fit_pooled, retail)
        times = compare(pooled, partial(read_and_fit, fit_demand, retail), repeats=repeats)
        echo_row(f"{TOP} products of Online Retail", times.seconds, times.ratio, "the paper's fit")
    against_a_tenth(40 if quick else 400, repeats)


if __name__ == "__main__":
    main()
