"""The time that reading and fitting take: the pooled fit against the paper's, and against ten times the rows.

python -m benchmarks.pricing_speed [--retail FILE]
"""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.pricing_shops import Design, simulate
from benchmarks.timing import compare, duration
from mixsubmod.applications.pricing.fitting import fit_demand
from mixsubmod.applications.pricing.pooled.model import fit_pooled
from mixsubmod.applications.pricing.sales import read_sales


def read_and_fit(fit, path):
    return fit("sales", read_sales(path), 100)


def row(name, work, yardstick, against):
    times = compare(work, yardstick, repeats=3)
    click.echo(f"| {name} | {duration(times.seconds)} | {times.ratio:.2f} times {against} |")


@click.command(help=__doc__)
@click.option("--retail", type=click.Path(exists=True), help="A copy of Online Retail.")
def main(retail):
    click.echo("| Read and fit | Time | Against |\n|---|---|---|")
    if retail:
        pooled, paper = (partial(read_and_fit, fit, retail) for fit in (fit_pooled, fit_demand))
        row("100 products of Online Retail", pooled, paper, "the paper's fit")
    with TemporaryDirectory() as scratch:
        runs = []
        for orders in (40, 400):
            path = Path(scratch) / f"{orders}.csv"
            sales = simulate(Design(products=25, orders=orders, units=25 * orders, bulk=True), seed=0).sales
            sales.to_csv(path, index=False)
            runs.append(partial(read_and_fit, fit_pooled, path))
        row(f"{len(sales):,} simulated orders", runs[1], runs[0], "a tenth of them")


if __name__ == "__main__":
    main()
