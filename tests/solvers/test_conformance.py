"""Every solver against enumeration: whatever it claims is true, and the exact ones prove the optimum."""

import numpy as np
import pytest
from hypothesis import given, settings

import mixsubmod as ms
from mixsubmod.solvers.registry import solver_names
from tests.instances import BOUNDS, PENALTIES, SUBMODULAR, assert_sound, enumerated, problems

pytestmark = pytest.mark.filterwarnings("ignore:The answer touches")

EVERY_SHAPE = (*SUBMODULAR, "mixed", "mixed-chain", "design")
BUILT_IN = tuple(kind for kind in PENALTIES if kind != "custom")
EXAMPLES = settings().max_examples


def check(problem, solver, exact, **options):
    result = ms.solve(problem, solver, **options)
    assert_sound(problem, result, *enumerated(problem))
    if exact:
        assert result.status == "optimal"
    return result


@pytest.mark.parametrize("solver", [name for name in solver_names() if "sdp" not in name])
def test_submodular_problems(solver):
    uses_cvxpy = "qp" in solver.split("+") or solver == "miqp"
    exact = solver in ("auto", "miqp") or "mnp" in solver

    @settings(max_examples=EXAMPLES // (8 if uses_cvxpy else 2))
    @given(problems(penalties=BUILT_IN if solver == "miqp" else PENALTIES, largest=5 if uses_cvxpy else 7))
    def run(problem):
        check(problem, solver, exact, max_iterations=None if exact else 8 if uses_cvxpy else 60)

    run()


@pytest.mark.parametrize("solver", ["mnp+fnnqp", "mnp+sweep", "auto"])
@given(problem=problems(penalties=("cardinality", "weights"), bounds=("signed", "box"), largest=6))
def test_signed_entries_with_a_cost_for_each(solver, problem):
    check(problem, solver, exact=True)


@pytest.mark.parametrize("shape", EVERY_SHAPE)
def test_auto_takes_any_convex_quadratic_and_monotone_penalty(shape):
    @given(problems((shape,), (*PENALTIES, "supermodular"), BOUNDS))
    def run(problem):
        check(problem, "auto", exact=True)

    run()


@settings(max_examples=EXAMPLES // 2)
@given(problems(EVERY_SHAPE, BUILT_IN, BOUNDS, largest=6))
def test_miqp_takes_any_definite_quadratic(problem):
    check(problem, "miqp", exact=True)


@pytest.mark.parametrize("solver", ["pgd+fnnqp", "pgd+sweep"])
@given(problem=problems(("mixed", "design"), bounds=BOUNDS, largest=6))
def test_pgd_claims_no_bound_without_submodularity(solver, problem):
    result = check(problem, solver, exact=False, max_iterations=20)
    if problem.loss.positive_coupling:
        assert result.lower_bound == -np.inf


@given(problems(largest=6))
def test_pgd_finds_the_optimum_even_where_its_gap_stays_open(problem):
    optimum, scale = enumerated(problem)
    assert ms.solve(problem, "pgd+sweep", max_iterations=300).cost <= optimum + 0.02 * scale


@pytest.mark.parametrize("solver", ["auto", "mnp+sweep", "pgd+fnnqp", "lift+mnp+sweep", "cont-submodular"])
@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"time_limit": 0.0}])
@settings(max_examples=EXAMPLES // 4)
@given(problem=problems())
def test_a_limit_leaves_a_true_bound(solver, limit, problem):
    result = check(problem, solver, exact=False, **limit)
    assert result.iterations <= 1


@pytest.mark.parametrize("solver", ["cont-submodular", "lift+cont-submodular"])
@settings(max_examples=EXAMPLES // 2)
@given(problem=problems(largest=4))
def test_the_grid_method_finds_the_best_grid_point(solver, problem):
    k, top = 4, np.where(np.isinf(problem.upper), 1.0, problem.upper)
    costs = [problem.cost(top * (np.array(levels) / (k - 1))) for levels in np.ndindex((k,) * problem.n)]
    result = ms.solve(problem, solver, k=k)
    assert result.lower_bound == -np.inf
    slack = 1e-12 * np.ptp(costs) + max(result.details["grid_gap"], 0.0)
    assert min(costs) - slack <= result.cost <= min(costs) + slack + 1e-12 * abs(result.cost)
