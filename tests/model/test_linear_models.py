"""`Logistic`, `Poisson` and `Huber`: their formulas, their fits and floors, and separation."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, linprog, minimize
from scipy.special import expit, xlogy

from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.huber import Huber
from mixsubmod.model.losses.logistic import Logistic
from mixsubmod.model.losses.poisson import Poisson

FAMILIES = [Logistic, Poisson, Huber]


def table(family, seed, rows=40, columns=4):
    random = np.random.default_rng(seed)
    D = random.normal(size=(rows, columns)) + 0.7 * random.normal(size=(rows, 1))
    signal = 0.5 * D[:, 0] - 0.7 * D[:, -1]
    if family is Logistic:
        y = 1.0 * (random.random(rows) < expit(2 * signal))
        y[:2] = 0, 1
    elif family is Poisson:
        y = 0.5 * random.poisson(np.exp(signal))
        y[0] = 1
    else:
        y = 3 * signal + random.standard_t(2, rows)
    return D, y


def row_formula(family, y, eta):
    if family is Logistic:
        return np.log1p(np.exp(eta)) - y * eta
    if family is Poisson:
        return np.exp(eta) - y * eta + xlogy(y, y) - y
    size = np.abs(eta - y)
    return np.where(size <= 1.345, size**2 / 2, 1.345 * (size - 1.345 / 2))


def fit(loss, lower=-np.inf, upper=np.inf, start=0.0, keep_time=lambda: None):
    return loss.fit(*(np.full(loss.n, given, dtype=float) for given in (lower, upper, start)), keep_time)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("intercept", [False, True])
def test_values_and_derivatives_are_those_of_the_formula(family, form, intercept):
    D, y = table(family, 0)
    weights, x = np.arange(40.0) % 3, np.array([0.3, 0.0, -0.2, 0.1])
    offset = np.zeros(40) if family is Huber else np.linspace(-1, 1, 40)
    more = {} if family is Huber else {"offset": offset}
    loss = family(form(D), y, ridge=0.4, weights=weights, intercept=intercept, **more)

    def formula(shift):
        return weights @ row_formula(family, y, D @ x + offset + shift) + 0.4 * x @ x

    shift = loss.details(x)["intercept"]
    assert loss.value(x) == pytest.approx(formula(shift))
    assert formula(shift) <= min(formula(shift - 1e-4), formula(shift + 1e-4)) if intercept else shift == 0
    assert loss.gradient(x) == pytest.approx(approx_fprime(x, loss.value), abs=1e-4)
    hessian = loss.hessian(x, np.arange(4))
    assert hessian == pytest.approx(approx_fprime(x, loss.gradient), abs=1e-4)
    assert loss.local_model(x).curvatures == pytest.approx(hessian.diagonal() / 2)
    units = np.array([4.0, -1.0, 0.5, -2.0])
    assert loss.rescaled(units).value(x / units) == pytest.approx(loss.value(x))
    assert loss.restricted(np.array([3, 0, 2])).value(x[[3, 0, 2]]) == pytest.approx(loss.value(x))


@given(
    family=st.sampled_from(FAMILIES),
    seed=st.integers(0, 999),
    rows=st.sampled_from([6, 12, 40]),
    ridge=st.sampled_from([0.0, 1e-9, 0.5]),
    box=st.sampled_from([(-np.inf, np.inf), (0.0, np.inf), (-0.3, 0.2)]),
    intercept=st.booleans(),
    form=st.sampled_from([np.asarray, sp.csr_array]),
)
def test_a_fit_is_the_minimum_and_every_floor_lies_below_it(family, seed, rows, ridge, box, intercept, form):
    loss = family(
        form(table(family, seed, rows)[0]), table(family, seed, rows)[1], ridge=ridge, intercept=intercept
    )
    elsewhere = np.clip(np.random.default_rng(seed).normal(size=4), *box)
    found = fit(loss, *box, start=elsewhere)
    other = minimize(loss.value, np.zeros(4), jac=loss.gradient, bounds=[box] * 4)
    assert found.value == pytest.approx(loss.value(found.x), abs=1e-10)
    assert found.value - 1e-9 <= found.floor <= min(found.value, other.fun)
    for x in (elsewhere, 0.9 * found.x):
        assert 0 <= loss.floor(x, np.full(4, box[0]), np.full(4, box[1])) <= found.value + 1e-12


@pytest.mark.parametrize("family", FAMILIES)
def test_units_offsets_and_near_copies_change_no_minimum(family):
    D, y = table(family, 3)
    plain = fit(family(D, y, intercept=True))
    hard = np.column_stack([D[:, 0], D[:, 0] + 1e-8 * D[:, 1], 1e5 + D[:, 2], 1e-20 * D[:, 3], 3 * D[:, 0]])
    found = fit(family(hard, y, intercept=True))
    assert found.value == pytest.approx(plain.value, abs=1e-5)
    assert plain.value - 1e-4 <= found.floor <= plain.value


def test_hubers_loss_is_fitted_when_delta_is_far_below_the_noise():
    D, y = table(Huber, 0, rows=300, columns=12)
    found = fit(Huber(D, 1e5 * y, intercept=True))
    assert found.floor == pytest.approx(found.value, rel=1e-10)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_wide_fit_with_a_ridge_has_a_tight_floor(family):
    found = fit(family(*table(family, 0, rows=20, columns=400), ridge=2.0, intercept=True))
    assert found.floor == pytest.approx(found.value, rel=1e-9)


def has_no_finite_fit(family, D, y):
    """By a linear program: some direction raises no row's loss, and lowers one for ever."""
    A = np.column_stack([np.ones(len(y)), D])
    falling = (A * (1 - 2 * y)[:, None]) if family is Logistic else A[y == 0]
    level = A[y > 0] if family is Poisson else A[:0]
    best = linprog(falling.sum(axis=0), falling, np.zeros(len(falling)), level, np.zeros(len(level)), (-1, 1))
    return best.fun < -1e-7


@given(family=st.sampled_from([Logistic, Poisson]), seed=st.integers(0, 9999), rows=st.integers(6, 25))
def test_separation_agrees_with_a_linear_program_and_takes_few_steps(family, seed, rows):
    D, y = table(family, seed, rows)
    D[:, 1] = np.arange(rows) >= rows - 2  # a rare level
    D[:, 2] = np.round(D[:, 2])
    loss = family(D, y, intercept=True)
    steps = []
    found = fit(loss, keep_time=lambda: steps.append(1))
    assert len(steps) < 50
    assert found.value - 1e-9 <= found.floor <= found.value
    assert loss.details(np.ones(4))["separated"] == has_no_finite_fit(family, D, y)
    assert not family(D, y, ridge=0.1, intercept=True).details(found.x)["separated"]


def test_constant_columns_are_idle_only_beside_an_intercept():
    D = np.array([[0.0, 2.0, 1.0], [0.0, 2.0, 3.0], [0.0, 2.0, 1.0]])
    for form in (np.asarray, sp.csr_array):
        assert Huber(form(D), [1, 2, 3]).idle_entries().tolist() == [True, False, False]
        assert Huber(form(D), [1, 2, 3], intercept=True).idle_entries().tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("family", "y", "options", "message"),
    [
        (Logistic, [-1, 1, 1], {}, "pass y > 0"),
        (Logistic, [0, 0.5, 1], {}, r"y\[1\] is 0.5"),
        (Logistic, [0, 1, 1], {"intercept": True, "weights": [0, 1, 1]}, "both classes"),
        (Logistic, [0, 1], {}, "length 3"),
        (Logistic, [0, 1, 1], {"intercept": 2.5}, "True or False"),
        (Poisson, [0, -2, 1], {}, "at least 0"),
        (Poisson, [0, 0, 0], {"intercept": True}, "no finite fit"),
        (Poisson, [0, 1, 2], {"offset": [0, 1000, 0]}, "overflows"),
        (Huber, [0, 1, 2], {"delta": 0}, "above 0"),
        (Huber, [0, 1, 2], {"weights": [0, 0, 0]}, "no row"),
        (Huber, [0, 1, 2], {"weights": [1, -1, 1]}, "negative"),
        (Huber, [0, np.nan, 2], {}, "NaN"),
    ],
)
def test_bad_input_is_named(family, y, options, message):
    with pytest.raises(InputError, match=message):
        family(np.eye(3), y, **options)
