"""The time of `solve subset` on a tall table, beside a script that fits all its columns.

python -m benchmarks.selection [--rows N] [--columns N]
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np
import pandas as pd

from benchmarks.files import run
from benchmarks.timing import compare, duration

SCRIPT = """
import sys, numpy, pandas
table = pandas.read_csv(sys.argv[1])
target = table.pop("y")
print(numpy.linalg.lstsq(table.assign(intercept=1.0), target)[0])
"""


def write_table(path, rows, columns):
    """Correlated columns, of which a third matter."""
    random = np.random.default_rng(0)
    features = random.normal(size=(rows, columns)) + 0.5 * random.normal(size=(rows, 1))
    target = features[:, ::3] @ random.normal(size=len(range(0, columns, 3))) + random.normal(size=rows)
    pd.DataFrame(features).add_prefix("x").assign(y=target).round(5).to_csv(path, index=False)


@click.command(help=__doc__)
@click.option("--rows", default=100_000, show_default=True)
@click.option("--columns", default=30, show_default=True)
def main(rows, columns):
    click.echo("| Command | Time | Script | Ratio |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "tall.csv"
        write_table(path, rows, columns)
        for flags in ([], ["--cv", "5"]):
            command = ["-m", "mixsubmod", "solve", "subset", path, "--target", "y", *flags]
            times = compare(lambda command=command: run(*command), lambda: run("-c", SCRIPT, path), budget=40)
            click.echo(
                f"| `{' '.join(['subset', *flags])}` | {duration(times.seconds)} | "
                f"{duration(times.yardstick_seconds)} | {times.ratio:.1f} |"
            )


if __name__ == "__main__":
    main()
