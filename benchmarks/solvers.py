"""The speed of `auto`, as ratios to standard routines and to mixed-integer solvers.

python -m benchmarks.solvers [SECTION]... [--image FILE]
"""

import warnings

import click
import cvxpy
import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack, solveh_banded
from scipy.sparse.linalg import cg
from threadpoolctl import threadpool_limits

import mixsubmod as ms
from benchmarks import instances
from benchmarks.timing import compare, duration, peak_bytes, timed
from mixsubmod.applications.denoising import noisy_signal
from mixsubmod.applications.pricing.instance import pricing_problem
from mixsubmod.applications.regression import paper_design, paper_target
from mixsubmod.linalg.growing_factor import prefix_losses
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.precompile import precompile

PEER_SECONDS = 60.0
BACKENDS = [name for name in ("SCIP", "CPLEX") if name in cvxpy.installed_solvers()]


def row(name, seconds, against, ratio, memory, result):
    outcome = f"{result.status}, {len(result.support):,} nonzero" if isinstance(result, ms.Result) else ""
    click.echo(f"| {name} | {duration(seconds)} | {against} | {ratio} | {memory / 1e6:,.1f} MB | {outcome} |")


def against_routine(name, work, routine_name, routine):
    times = compare(work, routine)
    against = f"{routine_name}, {duration(times.yardstick_seconds)}"
    row(
        name,
        times.seconds,
        against,
        f"{times.ratio:.2g}×".replace("e+0", "e"),
        peak_bytes(work),
        times.result,
    )


def against_peers(name, build, backends=BACKENDS):
    def work():
        return ms.solve(build(), time_limit=PEER_SECONDS)

    for backend in backends:
        try:
            times = compare(
                work, lambda b=backend: ms.solve(build(), "miqp", backend=b, time_limit=PEER_SECONDS)
            )
        except ms.MixsubmodError as error:
            click.echo(f"| {name} | | {backend}: {str(error)[:70]} | | | |")
            continue
        ours, peer = times.result, times.yardstick_result
        rounding = 1e-6 * abs(ours.cost)
        assert peer.lower_bound <= ours.cost + rounding and ours.lower_bound <= peer.cost + rounding
        against, faster = f"{backend}, {duration(times.yardstick_seconds)}", f"{1 / times.ratio:,.0f}× faster"
        if peer.status == "time_limit":
            gap = peer.gap / (build().cost_at_zero - ours.cost or 1.0)
            against, faster = f"{against}, stopped at a gap of {gap:.0%}", f"over {faster}"
        row(name, times.seconds, against, faster, peak_bytes(work), ours)


def banded_solve(y, smoothness):
    diagonal, coupling = ms.Denoising(y, smoothness).bands
    bands = np.array([np.append(0.0, coupling), diagonal])
    return lambda: solveh_banded(bands, y)


def chains(_):
    for penalty, smoothness, level in [
        (ms.Intervals, 0.8, 0.0),
        (ms.Cardinality, 0.8, 0.0),
        (ms.Intervals, 100.0, 0.0),
        (ms.Intervals, 0.8, 5.0),
    ]:
        short, long = (instances.series(n, level) for n in (10**6, 10**7))

        def solve(y, penalty=penalty, smoothness=smoothness):
            return lambda: ms.solve(ms.Problem(ms.Denoising(y, smoothness), penalty(0.05)))

        name = f"Series, {penalty.__name__}, smoothness {smoothness:g}{', never zero' if level else ''}"
        against_routine(f"{name}, n = 10⁶", solve(short), "`solveh_banded`", banded_solve(short, smoothness))
        against_routine("The same, n = 10⁷", solve(long), "n = 10⁶", solve(short))


def cholesky(Q):
    return lambda: lapack.dpotrf(Q.T, lower=True, clean=False)


def regression(_):
    D = paper_design(1000, 0)
    Q, order = D.T @ D, np.random.default_rng(0).permutation(1000)
    against_routine(
        "One full sweep, n = 1000",
        lambda: prefix_losses(Q, -np.ones(1000), order, Clock()),
        "Cholesky",
        cholesky(Q),
    )
    D = paper_design(2000, 0)
    Q = D.T @ D
    for name, b in [
        ("The paper's regression", paper_target(2000)),
        ("Two noisy bumps", instances.two_bumps(2000)),
    ]:
        p = -2 * D.T @ b
        for form, loss in [
            ("Q", lambda b=b, p=p: ms.Quadratic(Q, p, b @ b)),
            ("D", lambda b=b: ms.LeastSquares(D, b)),
        ]:
            against_routine(
                f"{name}, n = 2000, from {form}",
                lambda loss=loss: ms.solve(ms.Problem(loss(), ms.Range(0.05))),
                "Cholesky",
                cholesky(Q),
            )


def examples(_):
    D, b, y = paper_design(200, 0), paper_target(200), noisy_signal(200, 0)
    against_peers(
        "The paper's regression, n = 200", lambda: ms.Problem(ms.LeastSquares(D, b), ms.Range(0.05))
    )
    against_peers(
        "The paper's denoising, n = 200", lambda: ms.Problem(ms.Denoising(y, 0.8), ms.Intervals(0.05))
    )


def conjugate_gradients(Q, p):
    matrix = sp.csr_array(Q)
    return lambda: cg(matrix, -0.5 * p, rtol=1e-8)


def sparse(image):
    whole = instances.image(image) if image else None
    for y in (
        ()
        if whole is None
        else (whole, whole[: len(whole) // 2, : whole.shape[1] // 2], np.tile(whole, (2, 2)))
    ):
        loss = ms.Denoising(y, 0.8)
        against_routine(
            f"Image, {y.shape[0]} × {y.shape[1]}",
            lambda y=y: ms.solve(ms.Problem(ms.Denoising(y, 0.8), ms.Cardinality(0.005))),
            "conjugate gradients",
            conjugate_gradients(loss.Q, loss.p),
        )
    Q, p = instances.graph_denoising(200_000)
    against_routine(
        "Nearest-neighbour graph, n = 200,000",
        lambda: ms.solve(ms.Problem(ms.Quadratic(Q, p), ms.Cardinality(0.02))),
        "conjugate gradients",
        conjugate_gradients(Q, p),
    )


def coupled(_):
    for n in (100, 500):
        Q, p, weight = instances.strongly_coupled(n)
        for name, penalty in instances.every_penalty(n, weight).items():
            against_peers(
                f"Strongly coupled, {name}, n = {n}",
                lambda Q=Q, p=p, penalty=penalty: ms.Problem(ms.Quadratic(Q, p), penalty()),
                BACKENDS if n == 100 else BACKENDS[:1],  # CPLEX's free edition stops at 1,000 variables
            )


def pricing(_):
    for n, seed in [(60, 0), (60, 1), (60, 2), (100, 0)]:
        given = pricing_problem(n, seed)

        def build(given=given):
            loss, penalty = given.loss, ms.Groups(given.penalty.groups, given.penalty.costs)
            return ms.Problem(ms.Quadratic(loss.Q, loss.p, loss.constant), penalty)

        against_peers(f"Retail, n = {n}, seed {seed}", build)


def threads(image):
    tiles = instances.noisy_tiles()
    cases = {
        "Six noisy tiles of 33 × 33": lambda: ms.Problem(ms.Denoising(tiles, 2.0), ms.Cardinality(0.025))
    }
    if image:
        y = instances.image(image)
        cases["Image"] = lambda: ms.Problem(ms.Denoising(y, 0.8), ms.Cardinality(0.005))
    for name, build in cases.items():
        two, one = (lambda build=build, count=count: ms.solve(build(), threads=count) for count in (2, 1))
        against_routine(f"{name}, two threads", two, "one thread", one)


SECTIONS = {
    section.__name__: section for section in (chains, regression, examples, sparse, coupled, pricing, threads)
}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--image", type=click.Path(exists=True), help="The Hubble deep field, or any other image.")
def main(sections, image):
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        click.echo(f"Warmed up in {duration(timed(lambda: [precompile('auto'), precompile('miqp')])[0])}.\n")
        click.echo("| Work | Time | Against | Ratio | Peak memory | Result |\n|---|---|---|---|---|---|")
        for name in sections or SECTIONS:
            SECTIONS[name](image)


if __name__ == "__main__":
    main()
