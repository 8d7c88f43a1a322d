import cvxpy as cp
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from tests.instances import (
    BOUNDS,
    PENALTIES,
    all_sets,
    assert_sound,
    enumerated,
    problems,
    random_penalty,
    random_problem,
)

FEW = settings(max_examples=settings().max_examples // 4)


def as_convex_loss(problem):
    loss = problem.loss
    convex = ms.ConvexLoss(
        lambda x: cp.quad_form(x, cp.psd_wrap(loss.Q)) + loss.p @ x + loss.constant, loss.n
    )
    return ms.Problem(convex, problem.penalty, problem.lower, problem.upper)


@FEW
@example(random_problem(83491617, 4, "dense", "range", "box", spread=True))
@example(random_problem(1759352483, 4, "mixed", "groups", unit=1e-10, ties=True, spread=True))
@given(problems(("dense", "chain", "design"), bounds=BOUNDS, largest=4))
def test_a_quadratic_in_disguise_gets_only_true_bounds(plain):
    problem = as_convex_loss(plain)
    assert_sound(problem, ms.solve(problem), *enumerated(plain))


@FEW
@given(
    st.integers(0, 2**32),
    st.sampled_from(["variation", "poisson"]),
    st.sampled_from(PENALTIES),
    st.sampled_from([1.0, 1e-10, 1e10]),
    st.sampled_from(["auto", "mnp+qp", "pgd+qp"]),
)
def test_denoising_losses_meet_a_cvxpy_model_on_every_support(seed, model, kind, unit, solver):
    y = np.random.default_rng(seed).integers(0, 6, 4)

    def build(x):
        if model == "poisson":
            return cp.sum(x) - y @ cp.log(x + 0.5) + 0.2 * cp.sum_squares(cp.diff(x))
        return 0.5 * cp.sum_squares(x - y + 1) + 0.5 * cp.tv(x)

    x, top = cp.Variable(4, nonneg=True), cp.Parameter(4)
    reference, costs = cp.Problem(cp.Minimize(build(x)), [x <= top]), []
    penalties = [random_penalty(np.random.default_rng(seed), 4, kind, weight) for weight in (1.0, unit)]
    for mask in all_sets(4):
        top.value = 10.0 * mask
        costs.append(reference.solve("CLARABEL") + penalties[0].value(mask))
    problem = ms.Problem(ms.ConvexLoss(lambda x: unit * build(x), 4), penalties[1])
    result = ms.solve(problem, solver, atol=1e-6 * unit, max_iterations=100)
    assert result.cost / unit == pytest.approx(min(costs), abs=1e-5)
    assert result.lower_bound / unit <= min(costs) + 1e-6
    assert result.details["loss_sampled"] and (result.status == "optimal" or solver == "pgd+qp")


def test_a_loss_that_is_not_submodular_is_searched_or_refused():
    # Either entry explains the target alone, and the second more cheaply.
    problem = ms.Problem(ms.ConvexLoss(lambda x: cp.abs(cp.sum(x) - 2), 2), ms.Cardinality([1.0, 0.5]))
    result = ms.solve(problem, rtol=1e-6)
    assert result.status == "optimal" and result.x == pytest.approx([0.0, 2.0])
    assert ms.solve(problem, "pgd+qp", max_iterations=5).status != "optimal"
    with pytest.raises(ms.MixsubmodError, match="submodular loss"):
        ms.solve(problem, "mnp+qp")


def test_a_convex_loss_takes_tiers_a_path_and_a_support_budget():
    loss = ms.ConvexLoss(lambda x: cp.norm1(x - np.array([3.0, 1.5, -1.0])), 3)
    tiered = ms.solve(ms.Problem(loss, ms.Tiers([1.0], [1.0])), rtol=1e-6)
    assert tiered.status == "optimal" and tiered.x == pytest.approx([3.0, 1.0, 0.0])
    problem = ms.Problem(loss, ms.Cardinality(0.5))
    assert ms.solve_path(problem, rtol=1e-6).breakpoints == pytest.approx([0.0, 1.0, 2.5])
    assert ms.solve_budget(problem, ms.SupportBudget(1), rtol=1e-6).x == pytest.approx([3.0, 0.0, 0.0])


def test_another_back_end_proves_less():
    problem = ms.Problem(ms.ConvexLoss(lambda x: cp.sum_squares(x - 2), 2), ms.Cardinality([1.0, 5.0]))
    result = ms.solve(problem, "mnp+qp", backend="scs")
    assert result.status == "feasible" and result.lower_bound < 5.0 == pytest.approx(result.cost)


@pytest.mark.parametrize(
    "solver", ["mnp+sweep", "pgd+fnnqp", "mnp+sdp", "miqp", "cont-submodular", "lift+mnp+qp"]
)
def test_solvers_for_quadratics_refuse_it(solver):
    with pytest.raises(ms.MixsubmodError, match="quadratic loss"):
        ms.solve(ms.Problem(ms.ConvexLoss(cp.sum_squares, 2), ms.Cardinality(1.0)), solver)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x: cp.sum(cp.sqrt(x)), "not convex"),
        (cp.square, "one number"),
        (lambda x: 3.0, "cvxpy expression"),
        (lambda x: -cp.sum(cp.log(x)), "finite at x = 0"),
        (lambda x: cp.sum(x + cp.Variable(2)), "no cvxpy variable other"),
        (lambda x: cp.sum(x - np.ones(3)), "failed on a cvxpy variable of 2"),
        (lambda x: -cp.sum(x), "unbounded"),
        ("x ** 2", "must be a function"),
    ],
)
def test_bad_expressions_are_named(build, message):
    with pytest.raises(ms.MixsubmodError, match=message):
        ms.solve(ms.Problem(ms.ConvexLoss(build, 2), ms.Cardinality(1.0)))
