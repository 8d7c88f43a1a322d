"""The sparse route against enumeration, and on images against the paper's stack."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.solvers.screening import components
from mixsubmod.solvers.screening.sparse import solve as sparse
from mixsubmod.solvers.screening.sparse.decomposition import Decomposition
from mixsubmod.solvers.settings import changed_settings
from tests.instances import BOUNDS, assert_sound, enumerated, problems, random_problem

EXAMPLES = settings().max_examples
PER_ENTRY = ("cardinality", "weights")


def tuned(**tuning):
    return changed_settings({f"screening.{name}": value for name, value in tuning.items()})


@contextmanager
def sparse_route(**tuning):
    """Small problems take the sparse route, and no other method may mend its proof."""
    with tuned(dense_entries=2, sparse_share=2.0, **tuning), changed_settings({"proof.searched_entries": 0}):
        yield


def image(seed, shape, smoothness=2.0, weight=0.04, level=0.3, lower=0.0, upper=np.inf):
    """Noise about a level at which much of the image lies near the threshold."""
    y = level + 0.3 * np.random.default_rng(seed).standard_normal(shape)
    return ms.Problem(ms.Denoising(y, smoothness), ms.Cardinality(weight), lower, upper)


@settings(max_examples=3 * EXAMPLES)
@given(
    problems(("sparse", "dense"), PER_ENTRY, BOUNDS),
    st.sampled_from([(2,), (2, 3, 16), (16,)]),
    st.sampled_from([{}, {"report_after": 0, "report_from": 0, "stiff": 0.0, "small_component": 0}]),
)
def test_windows_against_enumeration(problem, sizes, tuning):
    with sparse_route(window_sizes=sizes, **tuning):
        result = ms.solve(problem)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))


@settings(max_examples=2 * EXAMPLES)
@given(problems(("sparse", "dense", "mixed"), bounds=BOUNDS), st.sampled_from([1, 30]))
def test_any_signs_and_penalty_against_enumeration(problem, patience):
    with sparse_route(passes_before_solve=patience):
        result = ms.solve(problem, threads=2)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))


@settings(max_examples=2 * EXAMPLES)
@given(problems(("sparse", "dense"), PER_ENTRY, BOUNDS, largest=40))
def test_a_window_finishes_its_component_as_the_papers_stack_does(problem):
    with sparse_route(), patch.object(components, "solve_screened", side_effect=AssertionError):
        result = ms.solve(problem)
    reference = ms.solve(problem, "mnp+sweep")
    assert result.status == reference.status == "optimal"
    assert result.cost == pytest.approx(reference.cost, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "options",
    [{}, {"smoothness": 30.0}, {"upper": 0.3}, {"level": 0.0, "weight": 0.004, "lower": -np.inf}],
    ids=["plain", "stiff", "caps", "signed"],
)
def test_one_large_component(options):
    problem = image(1, (12, 12), **options)
    with sparse_route(window_sizes=(8, 20, 50, 400)):
        result = ms.solve(problem)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(ms.solve(problem, "mnp+sweep").cost, rel=1e-8)


def test_the_flat_image_is_proven():
    result = ms.solve(image(0, (100, 100)))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(805.78015, abs=1e-5)


def test_any_number_of_threads_gives_the_same_answer():
    problem = image(2, (700, 12), smoothness=0.8, level=0.25)
    whole = ms.solve(problem)
    with tuned(range_entries=128, range_rows=4):
        one, *others = (ms.solve(problem, threads=count) for count in (1, 2, 5))
    assert one.status == "optimal" and np.array_equal(one.support, whole.support)
    for other in others:
        assert np.array_equal(other.x, one.x) and other.lower_bound == one.lower_bound


@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_a_limit_leaves_a_good_point_and_a_bound(lower):
    problem = image(0, (50, 50), lower=lower)
    with tuned(report_after=1, report_from=0):
        full, early = ms.solve(problem), ms.solve(problem, max_iterations=1)
    at_once = ms.solve(problem, time_limit=0)
    assert (early.status, at_once.status) == ("iteration_limit", "time_limit")
    for result in (early, at_once):
        assert result.lower_bound <= full.cost <= result.cost
        assert result.gap < 0.3 * (problem.cost_at_zero - result.lower_bound)
    _, costs, floors, _ = np.array(full.history).T
    assert len(costs) > 2 and (np.diff(costs) <= 0).all() and (np.diff(floors) >= 0).all()


@pytest.mark.parametrize("diagonal_links", [0.0, 0.5])
@pytest.mark.parametrize(
    ("level", "lower", "upper"), [(0.28, 0.0, np.inf), (0.3, 0.0, 0.3), (-0.28, -0.4, np.inf), (0.0, -1, 1)]
)
def test_rows_and_columns_give_a_true_bound(diagonal_links, level, lower, upper):
    random, n = np.random.default_rng(0), 14 * 11
    loss, units = image(3, (14, 11), level=level).loss, random.uniform(0.5, 2.0, n)
    steps = sp.eye_array(n - 12, n) - sp.eye_array(n - 12, n, k=12)
    Q = sp.diags_array(units) @ (loss.Q + diagonal_links * steps.T @ steps) @ sp.diags_array(units)
    charges = random.uniform(0.8, 1.2, n) * (random.random(n) > 0.03) * (0.04 if level else 0.002)
    problem = ms.Problem(
        ms.Quadratic(Q, loss.p * units), ms.Cardinality(charges), lower / units, upper / units
    )
    optimum, found, ascend = ms.solve(problem, "mnp+sweep").cost, [], Decomposition.ascend

    def noting(*arguments):
        found.extend(ascend(*arguments))
        return []

    with (
        sparse_route(report_after=0, report_from=0, wide_gap=0.0, decomposition_steps=150),
        patch.object(Decomposition, "ascend", noting),
    ):
        ms.solve(problem)
    assert 1.1 * optimum < max(found) <= optimum


def test_an_image_at_the_threshold_soon_has_a_narrow_gap():
    problem = image(1, (70, 70), level=0.283)
    with tuned(report_after=1, report_from=0):
        before, after = (ms.solve(problem, max_iterations=count) for count in (1, 2))
    assert before.gap > 0.2 * (problem.cost_at_zero - before.lower_bound)
    assert 0 < after.gap < 0.07 * (problem.cost_at_zero - after.lower_bound)


def test_a_component_too_large_to_prove_keeps_a_good_point_and_a_bound():
    problem = image(0, (30, 30))
    with sparse_route(window_sizes=(4,), most_open_entries=5), changed_settings({"start.dense_entries": 5}):
        result = ms.solve(problem)
    assert result.status == "feasible" and "dense matrices" in result.details["unproven"]
    assert result.lower_bound <= ms.solve(problem).cost <= result.cost
    assert result.gap < 0.3 * (problem.cost_at_zero - result.lower_bound)


def test_a_bright_patch_does_not_change_the_answer_far_from_it():
    y, results = 0.2 + 0.3 * np.random.default_rng(0).standard_normal((20, 120)), []
    for level in (5.0, 1e4):
        y[:, :5] = level
        results.append(ms.solve(ms.Problem(ms.Denoising(y, 0.5), ms.Cardinality(0.03))))
    assert results[0].status == results[1].status == "optimal"
    np.testing.assert_allclose(results[0].x[:, 60:], results[1].x[:, 60:], atol=1e-6)


@pytest.mark.parametrize("offset", [1e4, 2e9])
def test_a_large_offset_keeps_the_costs_digits(offset):
    y = np.round(64 * np.random.default_rng(0).standard_normal((30, 30))) / 64
    smoothed = ms.solve(ms.Problem(ms.Denoising(y, 0.8), ms.Cardinality(0.0), -np.inf))
    result = ms.solve(ms.Problem(ms.Denoising(y + offset, 0.8), ms.Cardinality(0.03)))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(smoothed.cost + 0.03 * y.size, rel=1e-8)


def test_a_picture_with_few_grey_levels_passes_the_check_of_its_proof():
    """Equal terms round the same way, so the errors of long sums add up."""
    y = np.kron(np.random.default_rng(0).integers(0, 2, (10, 10)), np.ones((40, 40))) * 0.7
    assert ms.solve(ms.Problem(ms.Denoising(y, 0.8), ms.Cardinality(0.005))).status == "optimal"


def test_an_image_that_is_tied_throughout():
    result = ms.solve(ms.Problem(ms.Denoising(np.full((20, 20), 0.5), 1.0), ms.Cardinality(0.125)))
    assert result.status == "optimal" and result.cost == pytest.approx(50.0)


def copies(problem, count):
    loss = ms.Quadratic(sp.block_diag([problem.loss.Q] * count), np.tile(problem.loss.p, count))
    box = np.tile(problem.lower, count), np.tile(problem.upper, count)
    return ms.Problem(loss, problem.penalty, *box)


def nearly_singular_block():
    links = np.array([[0, 1.2014, 0.655293], [1.2014, 0, 1.471135], [0.655293, 1.471135, 0]])
    loss = ms.Quadratic(np.diag(links.sum(axis=1) + 1e-8) - links, [-2.790602, 1.459587, -4.482692])
    return ms.Problem(loss, ms.Cardinality(0.012), 0, [1, np.inf, np.inf])


@pytest.mark.parametrize(
    ("block", "count"),
    [
        (nearly_singular_block(), 101),
        (nearly_singular_block(), 1000),
        (random_problem(1, 6, "design", "cardinality", "signed"), 60),
        (random_problem(2, 6, "mixed", "cardinality", "box"), 20),
        (random_problem(3, 6, "mixed", "cardinality"), 60),
    ],
)
def test_copies_of_a_proven_block_are_proven(block, count):
    with changed_settings({"proof.searched_entries": 0}):
        result = ms.solve(copies(block, count))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(count * (ms.solve(block).cost - block.loss.constant), rel=1e-7)


@pytest.mark.parametrize("lower", [0.0, -np.inf])
@pytest.mark.parametrize(("sign", "margin"), [(1, 1e-6), (-1, 1e-3)])
def test_nearly_singular_blocks_do_not_wait_for_passes(sign, margin, lower):
    random = np.random.default_rng(0)
    links = np.triu(random.random((4, 4)), 1)
    links[0, 1] *= sign
    Q = np.diag(np.abs(links + links.T).sum(axis=1) + margin) - links - links.T
    block = ms.Problem(ms.Quadratic(Q, [-1.0, 0.7, -0.9, 0.4]), ms.Cardinality(0.5), lower)
    with (
        patch.object(sparse.EntryScreening, "_count", autospec=True) as count,
        patch.object(components, "solve_screened", side_effect=AssertionError),
    ):
        count.side_effect = lambda self, work: setattr(self, "_work", self._work + sum(work))
        result = ms.solve(copies(block, 101))
    assert result.status == "optimal" and count.call_count < 20
    assert result.cost == pytest.approx(101 * ms.solve(block).cost, rel=1e-7)


@given(problems(("design", "mixed", "dense"), PER_ENTRY, BOUNDS, 4), st.integers(0, 99))
def test_blocks_against_enumeration(one, seed):
    other = random_problem(seed, 3, "design", "cardinality", "signed")
    loss = ms.Quadratic(sp.block_diag([one.loss.Q, other.loss.Q]), np.append(one.loss.p, other.loss.p))
    charges = np.append(one.penalty.entry_costs(one.n), other.penalty.entry_costs(3))
    box = np.append(one.lower, other.lower), np.append(one.upper, other.upper)
    problem = ms.Problem(loss, ms.Cardinality(charges), *box)
    with changed_settings({"reductions.unsplit_entries": 0}):
        result = ms.solve(problem)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))
