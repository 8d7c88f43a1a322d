import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from tests.instances import PENALTIES, all_sets, random_matrix, random_penalty


def enumerated_by_cvxpy(Q, p, penalty, upper, spend, limit):
    # Entries are switched off by a factor, since bounds that meet can make the reference itself fail.
    z, top, costs = cp.Variable(len(p), nonneg=True), np.where(upper > 0, np.minimum(upper, 5.0), 1.0), []
    for mask in all_sets(len(p)):
        x = cp.multiply(1.0 * (mask & (upper > 0)), z)
        model = cp.Problem(cp.Minimize(cp.quad_form(x, Q) + p @ x), [z <= top, cp.sum(spend(x)) <= limit])
        costs.append(model.solve("CLARABEL") + penalty.value(mask))
    return min(costs)


def compare(seed, n, shape, kind, unit, own=False, **options):
    """The reference is solved in units of 1, and the problem in others."""
    random = np.random.default_rng(seed)
    Q = (
        np.diag(random.integers(0, 3, n))
        if shape == "diagonal"
        else random_matrix(random, n, shape, seed % 2)
    )
    p, upper = 2.0 * random.integers(-3, 2, n), random.choice([0.0, 0.5, np.inf], n, p=[0.1, 0.3, 0.6])
    quadratic = random.integers(0, 2, n) * float(seed % 3 > 0)
    linear, limit = random.integers(1, 3, n) - quadratic, random.choice([0.3, 1.0, 4.0])
    size = 10.0 ** random.integers(-3, 4)

    def spend(x):
        return (
            cp.exp(x) - 1 + cp.pos(x - 0.2) if own else cp.multiply(linear, x) + cp.multiply(quadratic, x**2)
        )

    penalties = [random_penalty(np.random.default_rng(seed), n, kind, weight) for weight in (1.0, unit)]
    optimum = unit * enumerated_by_cvxpy(Q, p, penalties[0], upper, spend, limit)
    problem = ms.Problem(ms.Quadratic(unit * Q / size**2, unit * p / size), penalties[1], upper=upper * size)
    if own:
        budget = ms.ContinuousBudget(limit, function=lambda x: spend(x / size))
    else:
        budget = ms.ContinuousBudget(limit * size**2, linear * size, quadratic)
    result = ms.solve_budget(problem, budget, **options)
    assert result.details["spending"] == budget.spending(result.x) <= budget.limit
    assert result.lower_bound <= optimum + 1e-6 * unit <= result.cost + 2e-6 * unit
    return result, result.cost == pytest.approx(optimum, abs=1e-5 * unit)


SEEDS, SIZES = st.integers(0, 2**32), st.sampled_from([4, 3, 2, 1])
KINDS, UNITS = st.sampled_from(PENALTIES), st.sampled_from([1.0, 1e-10, 1e10])


@given(SEEDS, SIZES, st.sampled_from(["diagonal", "dense", "mixed", "design"]), KINDS, UNITS)
def test_built_in_budgets_meet_a_cvxpy_model(seed, n, shape, kind, unit):
    result, agrees = compare(seed, n, shape, kind, unit)
    assert agrees and result.status == "optimal"


@settings(max_examples=settings().max_examples // 4)
@given(SEEDS, SIZES, st.sampled_from(["groups", "range", "cardinality"]), UNITS)
def test_the_users_own_function_on_a_separable_loss(seed, n, kind, unit):
    result, agrees = compare(seed, n, "diagonal", kind, unit, own=True)
    assert agrees and result.status == "optimal" and "separable" in result.method


@pytest.mark.parametrize(("seed", "shape", "unit"), [(1, "dense", 1e10), (4, "design", 1e-10)])
def test_the_users_own_function_on_a_coupled_loss(seed, shape, unit):
    result, agrees = compare(seed, 3, shape, "cardinality", unit, own=True, rtol=1e-6)
    assert agrees and result.status == "optimal"


def test_the_search_finds_what_no_price_does():
    # Every price buys all three entries or none, and two are best.
    problem = ms.Problem(ms.Quadratic(np.eye(3), np.full(3, -4.0)), ms.Cardinality(1.0))
    root = ms.solve_budget(problem, ms.ContinuousBudget(1.5), max_iterations=1)
    assert root.status == "iteration_limit" and root.lower_bound <= -3.0 + 1e-12
    result = ms.solve_budget(problem, ms.ContinuousBudget(1.5))
    assert result.status == "optimal" and result.cost == pytest.approx(-2.875) and len(result.support) == 2


def test_a_convex_loss_under_a_budget():
    loss = ms.ConvexLoss(lambda x: cp.sum_squares(x - np.array([3.0, 2.0, 0.5])), 3)
    result = ms.solve_budget(ms.Problem(loss, ms.Cardinality(0.3)), ms.ContinuousBudget(3.0), rtol=1e-6)
    assert result.status == "optimal" and result.x == pytest.approx([2.0, 1.0, 0.0], abs=1e-3)


@pytest.mark.parametrize("budget", [ms.ContinuousBudget(0.0), ms.ContinuousBudget(0.0, function=cp.exp)])
def test_a_budget_of_nothing_buys_nothing(budget):
    result = ms.solve_budget(ms.Problem(ms.Denoising([1.0, 2.0], 0.5), ms.Cardinality(0.1)), budget)
    assert result.status == "optimal" and not result.x.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit": -1}, "limit must not be negative"),
        ({"linear": [1, 0, 1]}, "not increasing"),
        ({"quadratic": -1}, "not increasing"),
        ({"linear": [1, 1]}, "3 entries"),
        ({"linear": 1, "function": cp.exp}, "not both"),
        ({"function": lambda x: cp.square(x - 1)}, "not increasing in entry 0"),
        ({"function": lambda x: cp.exp(-x)}, "not increasing"),
        ({"function": cp.sqrt}, "not convex"),
        ({"function": cp.sum}, "a vector of 3 entries"),
        ({"function": cp.cumsum}, "entry i alone"),
    ],
)
def test_bad_budgets_are_named(options, message):
    problem = ms.Problem(ms.Denoising([1.0, 2.0, 3.0], 0.0), ms.Cardinality(0.1))
    with pytest.raises(ms.MixsubmodError, match=message):
        ms.solve_budget(problem, ms.ContinuousBudget(**{"limit": 1.0, **options}))


def test_signed_entries_are_refused():
    problem = ms.Problem(ms.Denoising([1.0, -2.0], 0.0), ms.Cardinality(0.1), lower=-np.inf)
    with pytest.raises(ms.MixsubmodError, match="non-negative"):
        ms.solve_budget(problem, ms.ContinuousBudget(1.0))
