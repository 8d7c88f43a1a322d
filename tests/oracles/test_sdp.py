from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.oracles import semidefinite
from mixsubmod.oracles.sdp import SdpOracle
from mixsubmod.runtime.clock import Clock
from tests.instances import PENALTIES, assert_sound, random_matrix, random_penalty

SEEDS, SIZES = st.integers(0, 2**32), st.sampled_from([5, 4, 3, 2, 1])
KINDS, UNITS = st.sampled_from(PENALTIES), st.sampled_from([1.0, 1e-10, 1e10])


def stationary_points(Q, p, lower, upper):
    """On every face of every orthant of the box. Some optimum is among them."""
    choices = [{low, 0.0, high, None} for low, high in zip(lower, upper, strict=True)]
    for face in product(*choices):
        free, x = np.array([value is None for value in face]), np.array([value or 0.0 for value in face])
        x[free] = np.linalg.lstsq(Q[np.ix_(free, free)], -(0.5 * p + Q @ x)[free])[0]
        yield np.clip(x, lower, upper)


def nonconvex(seed, n, kind="cardinality", unit=1.0, shape="dense", signed=False):
    """Positive linear terms make small points lose and large ones win, which leaves local minima."""
    random = np.random.default_rng(seed)
    Q = random_matrix(random, n, shape, ties=seed % 2)
    Q -= np.diag(Q.diagonal() * random.choice([0.25, 0.5, 0.5, 1.25], n))
    p, upper = 0.5 * random.integers(-2, 5, n), random.choice([0.5, 1.0, 2.0], n)
    lower = -random.choice([0.0, 1.0], n) * signed
    penalty = random_penalty(random, n, kind, 0.25 * unit)
    problem = ms.Problem(ms.Quadratic(unit * Q, unit * p, unit), penalty, lower, upper)
    points = list(stationary_points(Q, p, lower, upper))
    least = min(problem.loss.value(x) for x in points)
    return problem, min(problem.cost(x) for x in points), unit - least + 1e-6 * unit


@given(SEEDS, SIZES, KINDS, UNITS, st.sampled_from(["auto", "mnp+sdp", "pgd+sdp"]))
def test_nonconvex_submodular_quadratics_meet_enumeration(seed, n, kind, unit, solver):
    problem, optimum, scale = nonconvex(seed, n, kind, unit)
    result = ms.solve(problem, solver, max_iterations=60)
    assert_sound(problem, result, optimum, scale)
    if solver != "pgd+sdp" and result.details.get("relaxation_exact", True):
        assert result.cost <= optimum + 1e-7 * scale and result.gap <= 1e-6 * scale


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, st.sampled_from([4, 3]), KINDS, UNITS, st.sampled_from(["auto", "pgd+sdp", "lift+mnp+sdp"]))
def test_bounds_stay_true_with_couplings_of_both_signs(seed, n, kind, unit, solver):
    problem, optimum, scale = nonconvex(seed, n, kind, unit, "mixed", signed=solver == "auto")
    assert_sound(problem, ms.solve(problem, solver, max_iterations=20), optimum, scale)


@given(SEEDS, st.sampled_from([5, 4, 3]), st.booleans())
def test_the_relaxation_is_a_bound_and_is_exact_for_linear_terms_below_zero(seed, n, below_zero):
    loss = nonconvex(seed, n)[0].loss
    Q, p = loss.Q, -np.abs(loss.p) / 4 if below_zero else loss.p
    least = min(x @ (Q @ x + p) for x in stationary_points(Q, p, np.zeros(n), np.ones(n)))
    value, _, floor = semidefinite.UnitBoxRelaxation("SCS" if seed % 3 else "CLARABEL", Clock()).minimize(
        Q, p
    )
    assert floor - 1e-12 <= least <= value + 1e-12
    assert value - floor <= 1e-7 or not below_zero


@settings(max_examples=settings().max_examples // 2)
@given(SEEDS, KINDS, st.sampled_from(["auto", "mnp+sdp"]))
def test_a_loose_relaxation_never_gives_a_false_bound(seed, kind, solver):
    problem, optimum, scale = nonconvex(seed, 5, kind)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(semidefinite, "MAX_RELAXED", 0)
        patch.setattr(semidefinite, "_DESCENT_ROUNDS", 0)
        patch.setattr(SdpOracle, "_narrowed", lambda _, *box: box)
        assert_sound(problem, ms.solve(problem, solver), optimum, scale)


def test_a_positive_linear_term_keeps_its_entry_at_zero():
    problem = ms.Problem(ms.Quadratic(np.diag([1.0, -1.0]), [2.0, 0.0]), ms.Cardinality(0.1), upper=1.0)
    result = ms.solve(problem)
    assert (result.x.tolist(), result.status, result.method) == ([0.0, 1.0], "optimal", "mnp+sdp")


def test_an_inexact_relaxation_is_reported_as_a_bound():
    # A triangle of positive couplings gives the loss of a maximum cut, whose relaxation is loose.
    loss = ms.Quadratic(np.ones((3, 3)) - np.eye(3), np.full(3, -2.0))
    result = ms.solve(ms.Problem(loss, ms.Cardinality(0.0), upper=1.0))
    assert result.status == "feasible" and result.details["relaxation_exact"] is False
    assert -np.inf < result.lower_bound < result.cost == pytest.approx(-2.0)


def test_a_support_budget_on_a_nonconvex_loss():
    problem = nonconvex(6, 5)[0]
    points = stationary_points(problem.loss.Q, problem.loss.p, problem.lower, problem.upper)
    result = ms.solve_budget(problem, ms.SupportBudget(3))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(min(problem.cost(x) for x in points if np.count_nonzero(x) <= 3))


@pytest.mark.parametrize("solver", ["auto", "mnp+sdp", "lift+mnp+sdp"])
def test_a_nonconvex_loss_needs_finite_bounds(solver):
    problem = ms.Problem(ms.Quadratic([[1.0, -2.0], [-2.0, 1.0]], [0.0, 0.0]), ms.Cardinality(0.1))
    with pytest.raises(ms.MixsubmodError, match="finite"):
        ms.solve(problem, solver)
