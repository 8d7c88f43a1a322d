"""Draw the time of `auto` against n, beside a standard routine and the paper's fastest stack.

python -m benchmarks.scaling [--out FILE]
"""

from functools import partial

import click
import matplotlib
import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks import instances
from benchmarks.solvers import banded_solve, cholesky, conjugate_gradients
from benchmarks.timing import compare, timed
from mixsubmod.applications.regression import paper_design
from mixsubmod.figures.style import PAGE_WIDTH, PRINT_SETTINGS, Looks
from mixsubmod.solvers.precompile import precompile

STACK, ROUTINE = "mnp+fnnqp", "the same system with no penalty"
STACK_UP_TO = 400


def series(n):
    y = instances.series(n)
    return lambda: ms.Problem(ms.Denoising(y, 0.8), ms.Intervals(0.05)), banded_solve(y, 0.8)


def dense(n):
    D, b = paper_design(n, 0), instances.two_bumps(n)
    Q, p = D.T @ D, -2 * D.T @ b
    return lambda: ms.Problem(ms.Quadratic(Q, p), ms.Range(0.05)), cholesky(Q)


def graph(n):
    Q, p = instances.graph_denoising(n)
    return lambda: ms.Problem(ms.Quadratic(Q, p), ms.Cardinality(0.02)), conjugate_gradients(Q, p)


PANELS = {
    "Series, Intervals\n(against a banded solve)": (series, [100, 200, 400, *10 ** np.arange(3, 8)]),
    "Dense, two bumps, Range\n(against Cholesky)": (dense, [100, 200, 400, 1000, 2000, 4000]),
    "Sparse graph, Cardinality\n(against conjugate gradients)": (graph, 10 ** np.arange(3, 7)),
}


def measure(instance, sizes):
    """For each method, pairs of n and seconds."""
    curves = {"auto": [], STACK: [], ROUTINE: []}
    for n in map(int, sizes):
        build, routine = instance(n)

        def solve(solver, build=build):
            assert ms.solve(build(), solver).status == "optimal"

        times = compare(partial(solve, "auto"), routine, repeats=3)
        curves["auto"].append((n, times.seconds))
        curves[ROUTINE].append((n, times.yardstick_seconds))
        if n <= STACK_UP_TO:
            curves[STACK].append((n, timed(partial(solve, STACK))[0]))
    return curves


@click.command(help=__doc__)
@click.option("--out", default="docs/images/scaling.png", show_default=True, type=click.Path())
def main(out):
    with threadpool_limits(1), matplotlib.rc_context(PRINT_SETTINGS):
        precompile(STACK)
        figure, looks = Figure(figsize=(PAGE_WIDTH, 2.9), layout="constrained"), Looks()
        looks.reference(ROUTINE)
        for axes, (title, panel) in zip(figure.subplots(1, 3, sharey=True), PANELS.items(), strict=True):
            for label, points in measure(*panel).items():
                axes.plot(*np.reshape(points, (-1, 2)).T, **looks.of(label))
            axes.set(title=title, xlabel="n", xscale="log", yscale="log")
            axes.grid()
        figure.axes[0].set_ylabel("seconds")
        looks.add_legend(figure, first=["auto", STACK])
        figure.savefig(out)
    click.echo(f"Drew {out}.")


if __name__ == "__main__":
    main()
