"""Banded quadratics, and budgets on long series and pictures, against their targets.

python -m benchmarks.banded [SECTION]... [--quick] [--seed N] [--accelerometer FILE]
"""

from itertools import product

import click
import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks.series import bursts
from benchmarks.timing import compare, duration, peak_bytes, timed

CHARGE = 0.02
NOISE = 0.2
TIME_LIMIT = 10.0
# For each smoothness of second differences, the most banded solves.
TARGETS = {0.2: 50, 1.0: 150, 20.0: 1000}


def noisy_bursts(n, random):
    return bursts(n, random) + NOISE * random.standard_normal(n)


def smoothing_matrix(n, order, smoothness):
    """Of ½|x - y|² + smoothness · |differences of x of this order|²."""
    D = sp.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return sp.csr_array(sp.eye_array(n) / 2 + smoothness * D.T @ D)


def solve_smoothing(Q, y, lower, **limits):
    return ms.solve(ms.Problem(ms.Quadratic(Q, -y, y @ y / 2), ms.Cardinality(CHARGE), lower), **limits)


def row(name, measured, target, result):
    click.echo(f"| {name} | {measured} | {target} | {result.status}, by {result.method} |")


def gap_of(result):
    return f"gap {result.gap / result.cost:.2g} of the cost"


def second(random, quick, _):
    cases = [(20_000, smoothness) for smoothness in TARGETS]
    cases += [(10**5 if quick else 10**6, smoothness) for smoothness in (0.2, 1.0)]
    for n, smoothness in cases:
        y = noisy_bursts(n, random)
        Q = smoothing_matrix(n, 2, smoothness)
        solve_smoothing(Q[:30, :30], y[:30], -np.inf)  # compiles
        bands = np.array([np.append(np.zeros(distance), Q.diagonal(distance)) for distance in (2, 1, 0)])
        times = compare(
            lambda Q=Q, y=y: solve_smoothing(Q, y, -np.inf),
            lambda bands=bands, y=y: solveh_banded(bands, y),
            budget=5.0,
        )
        name = f"Second differences, signed, smoothness {smoothness:g}, n = {n:,}"
        measured = f"{times.ratio:.0f} banded solves, {duration(times.seconds)}"
        row(name, measured, TARGETS[smoothness], times.result)


def wider(random, quick, _):
    """The quick form has a tenth of the samples and a tenth of the time."""
    n, limit = (2000, TIME_LIMIT / 10) if quick else (20_000, TIME_LIMIT)
    y = noisy_bursts(n, random)
    for order, lower, smoothness in product((2, 3, 4), (-np.inf, 0.0), TARGETS):
        if order == 2 and lower < 0:
            continue
        Q = smoothing_matrix(n, order, smoothness)
        solve_smoothing(Q[:30, :30], y[:30], lower, max_iterations=1)  # compiles
        seconds, result = timed(lambda Q=Q, lower=lower: solve_smoothing(Q, y, lower, time_limit=limit))
        name = f"Differences of order {order}, {'signed' if lower else 'x ≥ 0'}, smoothness {smoothness:g}"
        row(
            f"{name}, n = {n:,}", f"{duration(seconds)}, {gap_of(result)}", f"gap 0.01 at {limit:g} s", result
        )


def within_budget(name, y, smoothness, limit, target, time_limit):
    def work():
        problem = ms.Problem(ms.Denoising(y, smoothness), ms.Cardinality(0.0))
        return ms.solve_budget(problem, ms.SupportBudget(limit), time_limit=time_limit, threads=1)

    memory = f"{peak_bytes(work) / 1e6:,.0f} MB"  # and this run compiles
    seconds, result = timed(work)
    solves = f"{result.details['priced_solves']} priced solves"
    row(
        f"{name}, k = {limit:,}", f"{duration(seconds)}, {memory}, {solves}, {gap_of(result)}", target, result
    )


def budgets(random, quick, accelerometer):
    proof = "proven in 10 s and 500 MB"
    within_budget("A series of 5,000", noisy_bursts(5000, random), 0.8, 5000 // 7, proof, TIME_LIMIT)
    if accelerometer:
        y = pd.read_csv(accelerometer).iloc[:, 1].to_numpy()
        for limit in (500, 2000, 4000):
            within_budget("The accelerometer", y, 0.8, limit, proof, TIME_LIMIT)

    small_gap = "gap 0.001 in 60 priced solves"
    n, side = (10**5, 150) if quick else (10**6, 500)
    within_budget(f"A series of {n:,}", noisy_bursts(n, random), 0.8, n // 7, small_gap, 3 * TIME_LIMIT)
    field = gaussian_filter(random.standard_normal((side, side)), 4)
    picture = np.maximum(field / field.std() - 1, 0) + NOISE * random.standard_normal(field.shape)
    within_budget(f"A picture of {side} by {side}", picture, 0.3, side**2 // 10, small_gap, 3 * TIME_LIMIT)


SECTIONS = {section.__name__: section for section in (second, wider, budgets)}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--quick", is_flag=True, help="About a tenth of the sizes.")
@click.option("--seed", default=7, show_default=True)
@click.option(
    "--accelerometer", type=click.Path(exists=True), help="A table with a series in its second column."
)
def main(sections, quick, seed, accelerometer):
    click.echo("| Work | Measured | Target | Result |\n|---|---|---|---|")
    with threadpool_limits(1):
        for name in sections or SECTIONS:
            SECTIONS[name](np.random.default_rng(seed), quick, accelerometer)


if __name__ == "__main__":
    main()
