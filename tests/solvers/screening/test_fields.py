"""The screening of fields against the paper's stack, which shares none of its rules."""

from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.solvers.screening.fields import solve as fields
from mixsubmod.solvers.settings import changed_settings

MISFITS = ["poisson", "huber", "absolute"]


def random_field(seed, misfit, side=4):
    """A picture or a weighted graph, perhaps with gaps, ties, signs, caps and charges of zero."""
    random, n = np.random.default_rng(seed), side * side
    options = {}
    if misfit == "poisson":
        options["background"] = random.choice([0.3, 1.0, 4.0], (side, side))
        y = random.poisson(options["background"] * random.choice([0.5, 1.0, 3.0], (side, side)))
    else:
        y = random.normal(0.5, 1.5, (side, side)).round(random.choice([0, 8]))
    if random.random() < 0.5:
        ring = sp.eye_array(n, k=1) + sp.eye_array(n, k=n - 1)
        options["edges"] = ring + sp.triu(random.random((n, n)) * (random.random((n, n)) < 2 / n), 2)
    if random.random() < 0.3:
        options["observed"] = (random.random((side, side)) < 0.8) | (np.arange(n) == 0).reshape(side, side)
    loss = ms.MarkovField(y, random.choice([0.03, 0.2, 1.0]), misfit, delta=0.7, **options)
    charges = random.choice([0.1, 0.25, 0.5]) * random.choice([0.0, 1.0, 2.0], n, p=[0.05, 0.8, 0.15])
    lower, upper = random.choice([0.0, -0.25, -np.inf]), random.choice([1.0, np.inf, np.inf])
    return ms.Problem(loss, ms.Cardinality(charges), lower, upper)


def assert_as_the_stack(problem, result):
    reference = ms.solve(problem, "mnp+fit")
    assert result.method.startswith("pruning, components")
    assert result.status == "optimal"
    assert result.lower_bound <= reference.cost + 1e-12
    assert result.cost == pytest.approx(reference.cost, abs=1e-7)


def counts(seed, shape, brightness=3.0):
    random = np.random.default_rng(seed)
    rows, columns = np.indices(shape)
    return random.poisson(1.0 + brightness * np.maximum(np.sin(rows / 4) * np.cos(columns / 5), 0.0))


@given(st.integers(0, 10**6), st.sampled_from(MISFITS))
def test_small_fields(seed, misfit):
    problem = random_field(seed, misfit)
    with changed_settings({"proof.searched_entries": 0}):
        assert_as_the_stack(problem, ms.solve(problem))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(MISFITS))
def test_entries_that_share_charges(seed, misfit):
    loss = random_field(seed, misfit).loss
    groups = [range(start, start + 3) for start in range(0, 14, 2)]
    problem = ms.Problem(loss, ms.Groups(groups, 0.7) + ms.Cardinality(0.1))
    assert_as_the_stack(problem, ms.solve(problem))


def test_the_parabola_rule_decides_most_of_what_passes_leave():
    loss = ms.MarkovField(counts(0, (60, 60)), 0.1, "poisson", background=1.0)
    open_counts, rule = [], fields.apply_parabola_rule

    def counting(bounds, *arguments):
        open_counts.append(bounds.undecided.sum())
        slack = rule(bounds, *arguments)
        open_counts.append(bounds.undecided.sum())
        return slack

    with patch.object(fields, "apply_parabola_rule", counting):
        result = ms.solve(ms.Problem(loss, ms.Cardinality(0.5)))
    assert result.status == "optimal"
    assert open_counts[0] > 30 and open_counts[-1] < 0.2 * open_counts[0]


def test_large_counts_keep_their_digits():
    y = counts(1, (20, 20)) + 1e7 * (np.arange(20) < 5)
    problem = ms.Problem(ms.MarkovField(y, 1e-8, "poisson", background=1.0), ms.Cardinality(0.5))
    with changed_settings({"proof.searched_entries": 0}):
        result = ms.solve(problem)
    assert result.status == "optimal" and result.gap < 1e-4


def test_a_limit_leaves_a_good_point_and_a_bound():
    problem = ms.Problem(
        ms.MarkovField(counts(2, (30, 30)), 0.3, "poisson", background=1.0), ms.Cardinality(0.4)
    )
    optimum = ms.solve(problem).cost
    for limit in ({"max_iterations": 1}, {"time_limit": 0}):
        result = ms.solve(problem, **limit)
        assert result.lower_bound <= optimum + 1e-9 <= result.cost + 2e-9
        assert result.cost - optimum < 0.2 * (problem.cost_at_zero - optimum)
