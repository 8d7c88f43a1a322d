"""The time of `auto` as a ratio to that of an earlier version, in two processes that take turns."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from statistics import median

import click
import numpy as np

import mixsubmod as ms
from benchmarks import instances
from benchmarks.timing import duration, timed
from mixsubmod.applications.denoising import noisy_signal
from mixsubmod.applications.pricing.instance import pricing_problem
from mixsubmod.applications.regression import paper_design, paper_target

# Each row is repeated this often, or for about this many seconds.
_MOST_TURNS, _SECONDS = 15, 2.0


def series(smoothness):
    y = instances.series(10**6)
    return lambda: ms.Problem(ms.Denoising(y, smoothness), ms.Intervals(0.05))


def short_series():
    y = noisy_signal(200, 0)
    return lambda: ms.Problem(ms.Denoising(y, 0.8), ms.Intervals(0.05))


def regression(n):
    D, b = paper_design(n, 0), paper_target(n)
    return lambda: ms.Problem(ms.LeastSquares(D, b), ms.Range(0.05))


def coupled(n, name):
    Q, p, weight = instances.strongly_coupled(n)
    penalty = instances.every_penalty(n, weight)[name]
    return lambda: ms.Problem(ms.Quadratic(Q, p), penalty())


def quadratic(Q, p, charge):
    return lambda: ms.Problem(ms.Quadratic(Q, p), ms.Cardinality(charge))


def tree(reach, margin):
    from benchmarks.images import random_tree

    return quadratic(*random_tree(200_000, reach, margin), 0.1 / margin**0.5)


def picture(name, smoothness, charge):
    from benchmarks.images import less_background

    y = less_background(name)
    return lambda: ms.Problem(ms.Denoising(y, smoothness), ms.Cardinality(charge))


def pricing(n):
    given = pricing_problem(n, 0)
    loss, penalty = given.loss, given.penalty
    return lambda: ms.Problem(ms.Quadratic(loss.Q, loss.p), ms.Groups(penalty.groups, penalty.costs))


def subset(rows, columns, ridge, charge):
    random = np.random.default_rng(0)
    D = (random.normal(size=(rows, columns)) + 0.5 * random.normal(size=(rows, 1))) / rows**0.5
    b = D[:, :8].sum(axis=1) + 0.5 * random.normal(size=rows) / rows**0.5
    return lambda: ms.Problem(ms.LeastSquares(D, b, ridge), ms.Cardinality(charge), -np.inf)


ROWS = {
    "Series of 200": short_series,
    "Series of 10⁶": lambda: series(0.8),
    "The same at smoothness 100": lambda: series(100.0),
    "The paper's regression, n = 200": lambda: regression(200),
    "The same, n = 2000": lambda: regression(2000),
    **{
        f"Strongly coupled, {name}, n = {n}": lambda n=n, name=name: coupled(n, name)
        for n in (100, 500)
        for name in ("Cardinality", "Intervals", "Range", "Groups")
    },
    "Retail pricing, n = 60": lambda: pricing(60),
    "Nearest-neighbour graph": lambda: quadratic(*instances.graph_denoising(200_000), 0.02),
    "Bushy tree": lambda: tree(10**9, 1.0),
    "Deep tree": lambda: tree(5, 0.1),
    "Hubble": lambda: picture("hubble_deep_field.jpg", 0.8, 0.005),
    "Coins": lambda: picture("coins.png", 0.8, 0.005),
    "Page, near its threshold": lambda: picture("page.png", 0.3, 0.02),
    "Regression of 40 columns": lambda: subset(100, 40, 0.0, 0.01),
    "Regression of 1,000 columns": lambda: subset(300, 1000, 0.2, 0.08),
}


def serve():
    """Time one solve for each row's name on standard input."""
    builder = cache(lambda name: ROWS[name]())
    for line in sys.stdin:
        build = builder(line.strip())
        seconds, result = timed(lambda build=build: ms.solve(build(), time_limit=30))
        assert result.status == "optimal"
        print(seconds, flush=True)


def start(package):
    environment = os.environ | {"PYTHONPATH": str(package), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, __file__, "--serve"], env=environment, text=True, **pipes)


def ask(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


@click.command()
@click.argument("earlier", type=click.Path(exists=True, resolve_path=True))
@click.option("--only", default="", help="Keep the rows whose name holds this text.")
def main(earlier, only):
    """EARLIER is a checkout of another version, from 0.2.0 on."""
    with start(Path(__file__).parents[1]) as ours, start(earlier) as theirs:
        for name in filter(lambda name: only in name, ROWS):
            ask(ours, name)
            ask(theirs, name)
            turns = []
            while len(turns) < _MOST_TURNS and (len(turns) < 3 or np.sum(turns) < _SECONDS):
                turns.append((ask(ours, name), ask(theirs, name)))
            ratio = median(now / before for now, before in turns)
            print(f"| {name} | {duration(median(now for now, _ in turns))} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
