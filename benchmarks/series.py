"""The speed of the dynamic programs on series and trees, against their targets.

python -m benchmarks.series [SECTION]... [--quick] [--seed N]
"""

from itertools import product

import click
import numpy as np
import scipy.sparse as sp
from scipy.linalg import solveh_banded
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks.timing import compare, duration, peak_bytes, timed
from mixsubmod.applications.denoising import paper_signal

MISFITS = ("squared", "absolute", "huber", "poisson")
ROUGHNESSES = ("squared", "absolute")


def repeated_signal(n, random):
    """The paper's 100-sample signal, repeated, with fresh noise."""
    return np.resize(paper_signal(100), n) + 0.1 * random.standard_normal(n)


def bursts(n, random):
    """Half a sine wave in every 50 samples, of a random place, length and height."""
    blocks = -(-n // 50)
    starts = random.integers(5, 25, (blocks, 1))
    lengths = random.integers(10, 22, (blocks, 1))
    phases = np.clip((np.arange(50) - starts) / lengths, 0, 1)
    return (random.uniform(0.5, 1.5, (blocks, 1)) * np.sin(np.pi * phases)).ravel()[:n]


def field_problem(n, random, misfit, roughness, penalty):
    """A function that builds the problem, so that the timer includes that, and the samples."""
    if misfit == "poisson":
        y = random.poisson(1 + 6 * bursts(n, random)).astype(float)
        smoothness, charge, options = 0.3, 0.5, {"background": 1.0}
    else:
        y = bursts(n, random) + 0.2 * random.standard_normal(n)
        smoothness, charge, options = 0.3, 0.02, {"delta": 0.3}
    return lambda: ms.Problem(ms.MarkovField(y, smoothness, misfit, roughness, **options), penalty(charge)), y


def outlier_problem(n, random):
    """|x - w - y|² + |differences of x|², with a charge for each w. A tenth of a random walk is spoilt."""
    jumps = (random.random(n) < 0.1) * random.choice([-1, 1], n) * random.uniform(2, 5, n)
    y = np.cumsum(0.3 * random.standard_normal(n)) + 0.3 * random.standard_normal(n) + jumps
    one, steps = sp.eye_array(n), sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    Q = sp.csr_array(sp.block_array([[one + steps.T @ steps, -one], [-one, one]]))
    charges = np.repeat([0.0, 0.5], n)
    return lambda: ms.Problem(ms.Quadratic(Q, np.r_[-2 * y, 2 * y], y @ y), ms.Cardinality(charges), -np.inf)


def row(name, measured, target, work, result):
    memory = f"{peak_bytes(work) / 1e6:,.0f} MB"
    click.echo(f"| {name} | {measured} | {target} | {memory} | {result.status}, by {result.method} |")


def in_banded_solves(name, build, y, target):
    diagonal, coupling = ms.Denoising(y, 0.8).bands
    bands = np.array([np.append(0.0, coupling), diagonal])

    def work():
        return ms.solve(build(), threads=1)

    work()  # compiles
    times = compare(work, lambda: solveh_banded(bands, y), budget=5.0)
    row(name, f"{times.ratio:.1f} banded solves, {duration(times.seconds)}", target, work, times.result)


def within_limit(name, build, limit):
    def work():
        return ms.solve(build(), time_limit=limit, threads=1)

    ms.solve(build())  # compiles
    seconds, result = timed(work)
    row(name, duration(seconds), f"{limit} s", work, result)


def squares(n, random):
    y = repeated_signal(n, random)
    for penalty, smoothness, target in [
        (ms.Intervals, 0.8, 3),
        (ms.Cardinality, 0.8, 3),
        (ms.Intervals, 100, 10),
    ]:

        def build(penalty=penalty, smoothness=smoothness):
            return ms.Problem(ms.Denoising(y, smoothness), penalty(0.05))

        in_banded_solves(
            f"`Denoising`, {penalty.__name__}, smoothness {smoothness}, n = {n:,}", build, y, target
        )


def variation(n, random):
    cases = [(n, *case) for case in product(MISFITS[:3], (ms.Cardinality, ms.Intervals))]
    for size, misfit, penalty in [*cases, (10 * n, "squared", ms.Intervals)]:
        build, y = field_problem(size, random, misfit, "absolute", penalty)
        in_banded_solves(f"Total variation, {misfit} misfit, {penalty.__name__}, n = {size:,}", build, y, 25)


def pairs(_, random):
    for misfit, roughness, penalty in product(MISFITS, ROUGHNESSES, (ms.Cardinality, ms.Intervals)):
        build, _ = field_problem(10_000, random, misfit, roughness, penalty)
        within_limit(f"{misfit} misfit, {roughness} roughness, {penalty.__name__}, n = 10,000", build, 10)


def outliers(n, random):
    for size in (n // 100, n // 10):
        within_limit(f"Outliers, n = {size:,}", outlier_problem(size, random), 5)


SECTIONS = {section.__name__: section for section in (squares, variation, pairs, outliers)}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--quick", is_flag=True, help="A tenth of the sizes.")
@click.option("--seed", default=7, show_default=True)
def main(sections, quick, seed):
    click.echo("| Work | Measured | Target | Memory | Result |\n|---|---|---|---:|---|")
    with threadpool_limits(1):
        for name in sections or SECTIONS:
            SECTIONS[name](10**5 if quick else 10**6, np.random.default_rng(seed))


if __name__ == "__main__":
    main()
