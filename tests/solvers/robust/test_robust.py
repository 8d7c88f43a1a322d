import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.applications.multi_domain import Domains, synthetic_domains
from tests.instances import PENALTIES, all_sets, random_matrix, random_penalty

REGIONS = {
    "box": (ms.Box([-1.0, 0.0], 1.0), lambda theta: [theta >= np.array([-1.0, 0.0]), theta <= 1]),
    "ball": (ms.Ball([0.5, 0.0], 1.0), lambda theta: [cp.norm(theta - np.array([0.5, 0.0])) <= 1]),
    "simplex": (ms.Simplex(2, 2.0), lambda theta: [theta >= 0, cp.sum(theta) == 2]),
}


def max_min(Q, p, mixing, rent, penalty, constrain):
    """By duality, H(S) is the most over slacks >= 0 of a concave function, so one model holds all sets."""
    theta, value = cp.Variable(2), cp.Variable()
    constraints = [*constrain(theta), value <= 0]
    for mask in all_sets(len(p))[1:]:
        root = np.linalg.inv(np.linalg.cholesky(Q[np.ix_(mask, mask)]))
        slope = p[mask] + mixing[mask] @ theta - cp.Variable(mask.sum(), nonneg=True)
        constraints.append(value <= penalty.value(mask) - cp.sum_squares(root @ slope) / 4)
    return cp.Problem(cp.Maximize(value - rent * cp.sum_squares(theta)), constraints).solve("CLARABEL")


@settings(max_examples=settings().max_examples // 2)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(REGIONS)),
    st.sampled_from(["dense", "mixed"]),
    st.sampled_from(PENALTIES),
    st.sampled_from([1.0, 1e-10, 1e10]),
    st.sampled_from([2, None]),
)
def test_both_bounds_meet_a_cvxpy_model(seed, name, shape, kind, unit, iterations):
    random, (region, constrain) = np.random.default_rng(seed), REGIONS[name]
    Q, p, mixing = random_matrix(random, 3, shape), random.normal(-2.0, 1.5, 3), random.normal(size=(3, 2))
    rent = random.choice([0.0, 1.0])
    penalties = [random_penalty(np.random.default_rng(seed), 3, kind, weight) for weight in (1.0, unit)]
    optimum = max_min(Q, p, mixing, rent, penalties[0], constrain)

    def problem_at(theta):
        loss = ms.Quadratic(unit * Q, unit * (p + mixing @ theta), -unit * rent * theta @ theta)
        return ms.Problem(loss, penalties[1])

    def gradient(theta, x):
        return unit * (x @ mixing - 2 * rent * theta)

    result = ms.solve_robust(problem_at, gradient, region, atol=1e-5 * unit, max_iterations=iterations)
    noise = 1e-6 * (1 + abs(optimum))
    assert all(
        step.lower_bound / unit - noise <= optimum <= step.cost / unit + noise for step in result.history
    )
    assert result.lower_bound / unit - noise <= optimum <= result.upper_bound / unit + noise
    assert result.cost == problem_at(result.theta).cost(result.x)
    assert region.project(result.theta) == pytest.approx(result.theta)
    assert result.iterations <= 2 if iterations else result.status == "optimal"


def test_robust_training_reaches_the_least_worst_domain_loss():
    domains, model = synthetic_domains(4, 2), cp.Variable(2)
    pairs = zip(domains.designs, domains.targets, strict=True)
    worst = cp.maximum(*(cp.sum_squares(design @ model - target) / len(target) for design, target in pairs))
    least = cp.Problem(cp.Minimize(worst)).solve("CLARABEL")
    result = domains.train_robust(ms.Cardinality(0.0))
    assert result.status == "optimal" and -result.upper_bound - 1e-7 <= least <= -result.lower_bound + 1e-7
    assert domains.losses(result.theta).max() == pytest.approx(least, rel=1e-3)
    assert domains.losses(domains.ordinary_model()).max() > 1.1 * least


def test_a_dear_domain_stays_out_of_the_worst_weighting():
    domains = synthetic_domains(4, 2)
    dear = domains.losses(domains.ordinary_model()).argmax()
    result = domains.train_robust(ms.Cardinality(100.0 * (np.arange(4) == dear)), pull=1.0, rtol=1e-3)
    assert result.status == "optimal" and result.x[dear] == 0 and 0 < result.x.sum() <= 1


def bowl(theta):
    return ms.Problem(ms.Quadratic(np.eye(1), [-2.0], theta @ theta), ms.Cardinality(0.1))


def test_no_time_still_gives_a_point_and_bounds():
    result = ms.solve_robust(bowl, lambda theta, x: 2 * theta, ms.Box(1, 2), time_limit=0)
    assert result.status == "time_limit" and result.lower_bound <= 1.35 <= result.upper_bound


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ms.solve_robust(bowl, lambda theta, x: 2 * theta, ms.Box(1, 2)), "not concave"),
        (lambda: ms.solve_robust(bowl, lambda theta, x: [1, 2], ms.Box(1, 2)), "gradient has shape"),
        (lambda: ms.solve_robust(lambda theta: 3, lambda theta, x: 1, ms.Box(1, 2)), "Problem, not int"),
        (lambda: ms.solve_robust(bowl, lambda theta, x: 1, (0, 1)), "a Box, a Ball or a Simplex"),
        (lambda: ms.solve_robust(bowl, lambda theta, x: 1, ms.Box(1, 2), start=[1, 1]), "start has shape"),
        (lambda: ms.Box([0, 2], 1), "exceeds upper in entry 1"),
        (lambda: ms.Box(0, np.inf), "must be finite"),
        (lambda: ms.Ball([0], -1), "radius must not be negative"),
        (lambda: ms.Simplex(0), "at least 1"),
        (lambda: Domains([np.eye(2), np.eye(3)], [[1, 2], [1, 2, 3]]), "same columns"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ms.MixsubmodError, match=message):
        call()
