"""The speed of the regularisation path and of budgets.

python -m benchmarks.extensions
"""

from functools import partial

import click
import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks.timing import compare, duration, timed
from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from mixsubmod.applications.regression import paper_design, paper_target, regression_problem

TIME_LIMIT = 60.0


def paths(n=200):
    click.echo("| Path | Time | One mnp+sweep solve | Ratio | Outcome |\n|---|---|---|---|---|")
    per_entry = ms.Problem(ms.LeastSquares(paper_design(n, 0), paper_target(n)), ms.Cardinality(0.0))
    for name, problem in {
        "regression, Range": regression_problem(n, 0),
        "regression, no other penalty": per_entry,
        "denoising, Intervals": denoising_problem(noisy_signal(n, 0)),
    }.items():
        times = compare(partial(ms.solve_path, problem), partial(ms.solve, problem, "mnp+sweep"))
        seconds = f"{duration(times.seconds)} | {duration(times.yardstick_seconds)}"
        outcome = f"{times.result.status}, {len(times.result)} pieces"
        click.echo(f"| {name}, n={n} | {seconds} | {times.ratio:.2g} | {outcome} |")


def separable(n, overlapping, seed=0):
    random = np.random.default_rng(seed)
    loss = ms.Quadratic(sp.diags_array(random.uniform(0.5, 2.0, n)), -random.uniform(0.0, 4.0, n))
    groups = [*random.permutation(n).reshape(-1, 10)]
    if overlapping:
        groups += [random.choice(n, 10, replace=False) for _ in range(n // 10)]
    return ms.Problem(loss, ms.Groups(groups, random.uniform(0.5, 4.0, len(groups))))


def best_subset(columns, seed=0):
    random = np.random.default_rng(seed)
    design = random.normal(size=(200, columns)) + random.normal(size=(200, 1))
    target = design @ random.normal(size=columns) + random.normal(size=200)
    return ms.Problem(ms.LeastSquares(design, target), ms.Cardinality(0.0), lower=-np.inf)


def budgets(n=1000):
    click.echo("| Budget | Time | Nodes | Outcome |\n|---|---|---|---|")
    spending = {
        "linear": ms.ContinuousBudget(n / 10),
        "quadratic": ms.ContinuousBudget(n / 10, quadratic=1.0),
        "exponential": ms.ContinuousBudget(n / 10, function=cp.exp),
    }
    cases = {
        f"{n:,} separable entries, {kind} groups, {name} W": (separable(n, kind == "overlapping"), budget)
        for kind in ("disjoint", "overlapping")
        for name, budget in spending.items()
    }
    cases["denoising, 16 of 100 samples"] = denoising_problem(noisy_signal(100, 0)), ms.SupportBudget(16)
    for columns in (40, 60):
        cases[f"signed regression, 10 of {columns} columns"] = best_subset(columns), ms.SupportBudget(10)
    for name, (problem, budget) in cases.items():
        ms.solve_budget(problem, budget, max_iterations=1)  # loads the compiled loops
        seconds, result = timed(partial(ms.solve_budget, problem, budget, time_limit=TIME_LIMIT))
        outcome = f"{result.status}, {len(result.support):,} nonzero"
        click.echo(f"| {name} | {duration(seconds)} | {result.iterations:,} | {outcome} |")


@click.command(help=__doc__)
def main():
    with threadpool_limits(1):
        paths()
        click.echo()
        budgets()


if __name__ == "__main__":
    main()
