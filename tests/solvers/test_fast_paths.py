"""The methods of `auto`, at sizes past enumeration, against the paper's stack and against each other."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from mixsubmod.applications.pricing.instance import pricing_problem
from mixsubmod.applications.regression import regression_problem
from mixsubmod.solvers.settings import changed_settings
from tests.instances import BOUNDS, PENALTIES, assert_sound, enumerated, problems, random_problem

EXAMPLES = settings().max_examples


def assert_agree(result, reference):
    assert result.status == reference.status == "optimal"
    assert result.cost == pytest.approx(reference.cost, rel=1e-7, abs=0)


def image_problem(seed, side, smoothness, weight, lower=0.0):
    random = np.random.default_rng(seed)
    rows, columns = np.indices((side, side)) / side
    y = np.sin(7 * rows) * np.cos(5 * columns) + 0.5 * random.standard_normal((side, side))
    return ms.Problem(ms.Denoising(y, smoothness), ms.Cardinality(weight), lower=lower)


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (denoising_problem(noisy_signal(150, 0)), "chain"),
        (regression_problem(200, 0), "pruning"),
        (random_problem(3, 120, "dense", "groups"), "pruning"),
        (random_problem(3, 120, "dense", "intervals", "caps"), "pruning"),
        (image_problem(0, 18, 0.8, 0.05), "components"),
    ],
)
def test_each_method_agrees_with_the_papers_stack(problem, method):
    result = ms.solve(problem)
    assert method in result.method
    assert_agree(result, ms.solve(problem, "mnp+fnnqp"))


@given(problems(largest=60, penalties=PENALTIES[:-1]))
def test_auto_agrees_with_mnp(problem):
    assert_agree(ms.solve(problem), ms.solve(problem, "mnp+sweep"))


@given(problems(penalties=("cardinality", "weights"), bounds=("signed", "box"), largest=40))
def test_auto_agrees_with_mnp_on_signed_entries(problem):
    assert_agree(ms.solve(problem), ms.solve(problem, "mnp+sweep"))


@given(st.integers(0, 999), st.sampled_from([0.0, 0.8, 100.0, 1e4]), st.sampled_from([0.0, 0.3, 5.0]))
def test_the_chain_at_any_smoothness_and_level(seed, smoothness, level):
    random = np.random.default_rng(seed)
    y = level + noisy_signal(80, seed, noise_sd=0.3)
    penalty = random.choice([ms.Intervals, ms.Cardinality, ms.Range])(10 ** random.uniform(-3, 0))
    problem = ms.Problem(ms.Denoising(y, smoothness), penalty, upper=random.choice([np.inf, 0.5]))
    assert_agree(ms.solve(problem), ms.solve(problem, "mnp+sweep"))


def test_a_long_chain_reads_the_same_backwards():
    y = np.tile(noisy_signal(1000, 0, noise_sd=0.4) - 0.2, 300)
    forwards, backwards = (
        ms.solve(ms.Problem(ms.Denoising(samples, 30.0), ms.Intervals(0.02), lower=-0.15))
        for samples in (y, y[::-1])
    )
    assert_agree(forwards, backwards)
    np.testing.assert_allclose(forwards.x, backwards.x[::-1], atol=1e-9)


def test_structure_is_found_in_a_plain_quadratic():
    chain, image = denoising_problem(noisy_signal(50, 0)), image_problem(0, 24, 0.8, 0.05)
    for problem in (chain, image):
        Q, p, constant = problem.loss.Q, problem.loss.p, problem.loss.constant
        for matrix in (Q.toarray(), sp.coo_matrix(Q)):
            plain, known = (
                ms.solve(ms.Problem(ms.Quadratic(matrix, p, constant), problem.penalty)),
                ms.solve(problem),
            )
            assert plain.method == known.method
            assert_agree(plain, known)


@pytest.mark.parametrize(
    "tuning",
    [(0, 0, 3), (1e8, 0, 3), (1e8, 0, 0), (1e8, 24, 3)],
    ids=["depth first", "best first", "lift first", "leaps and bounds"],
)
@given(problem=problems(("mixed", "design"), bounds=BOUNDS, largest=8))
def test_the_search_alone_against_enumeration(tuning, problem):
    problem.loss.dominance = None  # which turns pruning off
    names = ["search.open_node_bytes", "search.leap_entries", "search.nodes_before_lift"]
    with changed_settings(dict(zip(names, tuning, strict=True))):
        result = ms.solve(problem)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))


@pytest.mark.parametrize(
    "problem",
    [
        pricing_problem(20, 0),
        pricing_problem(36, 1, ceiling=1.2),
        pricing_problem(60, 0),
        random_problem(2, 20, "design", "cardinality", "signed"),
        random_problem(2, 24, "mixed", "groups", "box"),
    ],
)
def test_the_search_agrees_with_miqp(problem):
    result, peer = ms.solve(problem), ms.solve(problem, "miqp", rtol=1e-6)
    assert result.status == peer.status == "optimal"
    assert result.cost == pytest.approx(peer.cost, rel=1e-6)
