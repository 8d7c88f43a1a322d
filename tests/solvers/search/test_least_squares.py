"""Sparse least squares at the sizes that users bring, and each of its parts against the others."""

import json
import runpy
from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import mixsubmod as ms
from benchmarks.timing import peak_bytes
from mixsubmod.model.budgets import GroupBudget
from mixsubmod.solvers.search.gram import is_kept_whole
from mixsubmod.solvers.search.perspective.bound import PerspectiveBound
from mixsubmod.solvers.settings import changed_settings

SIGNED = -np.inf


def regression(seed, rows, columns, true=4, correlation=0.5, noise=0.5):
    random = np.random.default_rng(seed)
    D = random.normal(size=(rows, columns)) + correlation * random.normal(size=(rows, 1))
    return D, D[:, :true] @ random.uniform(1, 2, true) + noise * random.normal(size=rows)


def forward_selection(D, b, price):
    chosen, best = [], b @ b
    while True:
        basis = np.linalg.qr(D[:, chosen])[0]
        rest, residual = D - basis @ (basis.T @ D), b - basis @ (basis.T @ b)
        gains = (residual @ rest) ** 2 / np.maximum((rest**2).sum(axis=0), 1e-9)
        if gains.max() <= price:
            return best
        chosen, best = [*chosen, gains.argmax()], best - gains.max() + price


def test_the_ridge_and_the_weights_are_those_of_the_formula():
    (D, b), weights, x = regression(0, 9, 5), np.arange(9.0), np.arange(5.0) - 2
    for design in (D, sp.csr_array(D)):
        loss = ms.LeastSquares(design, b, ridge=0.3, weights=weights)
        expected = weights @ (D @ x - b) ** 2 + 0.3 * x @ x
        assert loss.value(x) == pytest.approx(expected)
        assert x @ (loss.Q @ x) + loss.p @ x + loss.constant == pytest.approx(expected)


@pytest.mark.parametrize("ridge", [0.0, 20.0])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_wide_design_never_forms_its_gram_matrix(form, ridge):
    D, b = regression(0, 40, 1500)
    loss = ms.LeastSquares(form(D), b, ridge=ridge)
    problem = ms.Problem(loss, ms.Cardinality(6.0), SIGNED)
    assert not ms.check(problem).submodular_loss
    ms.solve(problem, max_iterations=3)
    ms.solve_budget(problem, ms.SupportBudget(3), max_iterations=3)
    assert "Q" not in vars(loss)


@pytest.mark.parametrize("seed", range(3))
def test_a_stalled_search_is_no_worse_than_forward_selection_and_says_what_helps(seed):
    D, b = regression(seed, 60, 900, true=8)
    result = ms.solve(ms.Problem(ms.LeastSquares(D, b), ms.Cardinality(4.0), SIGNED), max_iterations=1)
    assert 0 <= result.lower_bound <= result.cost <= forward_selection(D, b, 4.0) + 1e-9
    assert "ridge" in result.details["advice"]


def test_a_zero_column_forms_no_gram_matrix():
    D, b = regression(0, 40, 1500)
    D[:, -1] = 0
    problem = ms.Problem(ms.LeastSquares(D, b, ridge=40.0), ms.Cardinality(6.0), SIGNED)
    ms.solve(problem, max_iterations=3)  # compiles
    assert peak_bytes(lambda: ms.solve(problem, max_iterations=3)) < 0.9 * 8 * 1500**2


def test_a_square_sparse_design_stays_sparse_and_is_no_worse_than_forward_selection():
    random = np.random.default_rng(0)
    D = sp.random_array((400, 400), density=0.02, rng=random, format="csr")
    b = D[:, :10].sum(axis=1) + 0.1 * random.normal(size=400)
    with changed_settings({"search.cached_floats": 0}):
        assert not is_kept_whole(ms.LeastSquares(D, b))
        result = ms.solve(ms.Problem(ms.LeastSquares(D, b), ms.Cardinality(0.03), SIGNED), max_iterations=1)
    assert 0 <= result.lower_bound <= result.cost <= forward_selection(D.toarray(), b, 0.03) + 1e-9


def test_weighted_counts_are_deconvolved_with_no_ridge_and_no_cap():
    random, t = np.random.default_rng(0), np.arange(200)
    kernel, spikes = (
        np.exp(-0.5 * ((t[:, None] - t) / 4) ** 2),
        np.sort(random.choice(200, 10, replace=False)),
    )
    counts, price = random.poisson(kernel[:, spikes] @ random.lognormal(5, 1, 10)), 2 * np.log(200)
    result = ms.solve(
        ms.Problem(ms.LeastSquares(kernel, counts, weights=1 / (counts + 1)), ms.Cardinality(price))
    )
    roots = np.sqrt(counts + 1.0)
    assert result.status == "optimal"
    assert result.cost <= nnls(kernel[:, spikes] / roots[:, None], counts / roots)[1] ** 2 + 10 * price


@given(
    seed=st.integers(0, 999),
    rows=st.sampled_from([12, 40]),
    ridge=st.sampled_from([0.5, 8.0]),
    lower=st.sampled_from([0.0, SIGNED]),
    kind=st.sampled_from(["price", "budget", "groups", "group budget"]),
    offset=st.sampled_from([0.0, 1e6]),
)
def test_rows_on_demand_agree_with_a_search_that_has_no_relaxation(seed, rows, ridge, lower, kind, offset):
    D, b = regression(seed, rows, 18, noise=1.5)
    D[:, 0], charged = 1e4, np.arange(18) > 0
    groups = np.arange(1, 17).reshape(-1, 2).tolist()
    penalty = (
        ms.Groups(groups, 3.0) if kind == "groups" else ms.Cardinality(3.0 * charged * (kind == "price"))
    )
    problem = ms.Problem(
        ms.LeastSquares(D, b + offset, ridge=ridge), penalty, np.where(charged, lower, SIGNED)
    )
    budget = {"budget": ms.SupportBudget(4, charged), "group budget": GroupBudget(2, groups)}.get(kind)

    def run():
        return ms.solve_budget(problem, budget) if budget else ms.solve(problem)

    with patch.object(PerspectiveBound, "applies", False):
        plain = run()
    zeros = ["leap_entries", "budget_leap_entries", "whole_entries", "whole_products", "weak_ridge"]
    with changed_settings(
        {f"search.{name}": 0 for name in [*zeros, "cached_floats"]}
        | {"search.row_batch": 2, "search.partial_rows": 0.7}
    ):
        relaxed = run()
    assert plain.status == relaxed.status == "optimal"
    assert relaxed.cost == pytest.approx(plain.cost, rel=1e-7)


def test_a_weak_ridge_on_many_columns_is_proven_in_few_nodes():
    D, b = regression(0, 700, 400)
    problem = ms.Problem(ms.LeastSquares(D, b, ridge=1e-6), ms.Cardinality(8.0), SIGNED)
    result = ms.solve(problem, max_iterations=2000)
    assert result.status == "optimal" and result.support.tolist() == [0, 1, 2, 3]


def test_copies_of_columns_change_neither_the_optimum_nor_the_proof():
    D, b = regression(1, 200, 40, true=12)
    once, twice = (
        ms.solve(ms.Problem(ms.LeastSquares(design, b), ms.Cardinality(3.0), SIGNED), max_iterations=2000)
        for design in (D, np.hstack([D, -3 * D]))
    )
    assert once.status == twice.status == "optimal"
    assert twice.cost == pytest.approx(once.cost, rel=1e-9)


def test_a_budget_weight_of_zero_makes_a_column_free():
    D, b = regression(1, 30, 8)
    problem = ms.Problem(ms.LeastSquares(D, b), ms.Cardinality(0.0), SIGNED)
    result = ms.solve_budget(problem, ms.SupportBudget(1, [1, 1, 1, 1, 1, 1, 0, 0]))
    fits = [np.linalg.lstsq(D[:, [j, 6, 7]], b)[1][0] for j in range(6)]
    assert result.status == "optimal" and result.cost == pytest.approx(min(fits))


def test_the_known_optima(test_data):
    make = runpy.run_path(test_data / "subset" / "instances.py")["make"]
    for name, known in json.loads((test_data / "subset" / "optima.json").read_text()).items():
        if "10000" not in name:
            made = make(name)
            loss = ms.LeastSquares(made.D, made.b, ridge=made.ridge)
            problem = ms.Problem(loss, ms.Cardinality(made.price), 0.0 if made.nonneg else SIGNED)
            result = ms.solve_budget(problem, ms.SupportBudget(made.k)) if made.k else ms.solve(problem)
            assert (name, result.status, result.support.tolist()) == (name, "optimal", known["support"])
            assert result.cost == pytest.approx(known["cost"], abs=1e-9)
