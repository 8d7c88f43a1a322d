"""Every fast form of a penalty against its plain value."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.minimizers.modular import set_chooser
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.audit import audit_penalty
from tests.instances import PENALTIES, all_sets, random_penalty


@st.composite
def penalties(draw):
    """A penalty, or what remains of one once some entries are paid for, with its size and a generator."""
    random, n = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.integers(1, 7))
    penalty = random_penalty(random, n, draw(st.sampled_from(PENALTIES)), 1.0)
    if draw(st.booleans()):
        inside, entries = random.random(n) < 0.3, np.sort(random.permutation(n)[: n // 2 + 1])
        whole, penalty = penalty, penalty.restricted(inside, entries)
        inside_too = inside | np.isin(np.arange(n), entries[::2])
        expected = whole.value(inside_too) - whole.value(inside)
        assert penalty.value(np.arange(len(entries)) % 2 == 0) == pytest.approx(expected)
        n = len(entries)
    return penalty, n, random


@pytest.mark.parametrize(
    ("penalty", "value"),
    [
        (ms.Cardinality(2.0), 6.0),
        (ms.Cardinality([1, 2, 3, 4, 5, 6]), 10.0),
        (ms.Range(1.0), 5 + 3 + 3),
        (ms.Intervals(1.0), 3 + 2),
        (ms.Groups([[0, 1], [1, 2], [3], []], [1, 10, 100, 1000]), 11.0),
        (ms.Cardinality(1.0) + ms.CustomPenalty(lambda mask: mask.any()), 4.0),
    ],
)
def test_formulas(penalty, value):
    assert penalty.value(np.array([0, 1, 1, 0, 1, 0]) > 0) == value
    assert penalty.value(np.zeros(6, dtype=bool)) == 0


@given(penalties())
def test_prefix_values_and_marginals(drawn):
    penalty, n, random = drawn
    start = random.random(n) < 0.3
    order = random.permutation(np.flatnonzero(~start))[: random.integers(n + 1)]
    assert penalty.increments(start, order) == pytest.approx(Penalty.increments(penalty, start, order))
    assert penalty.marginals(start) == pytest.approx(Penalty.marginals(penalty, start))


@given(penalties())
def test_monotone_and_submodular(drawn):
    audit = audit_penalty(drawn[0].value, drawn[1])
    assert (audit.not_monotone, audit.not_submodular) == (None, None)


@given(penalties())
def test_the_coverage_form_and_the_best_set_for_rewards(drawn):
    penalty, n, random = drawn
    cover, choose = penalty.coverage(n), set_chooser(penalty, n)
    assert (cover is None) == (choose is None)
    if cover:
        for mask in all_sets(n):
            assert cover.entry @ mask + cover.costs @ (cover.members @ mask > 0) == pytest.approx(
                penalty.value(mask)
            )
        rewards, inside = random.normal(1.0, 1.0, n), random.random(n) < 0.2
        allowed = inside | (random.random(n) < 0.8)
        chosen = choose(rewards, inside, allowed)
        assert (inside <= chosen).all() and (chosen <= allowed).all()
        best = min(
            penalty.value(mask & allowed | inside) - rewards @ (mask & allowed | inside)
            for mask in all_sets(n)
        )
        assert penalty.value(chosen) - rewards @ chosen == pytest.approx(best)


@pytest.mark.parametrize("n", [6, 60])
def test_a_faulty_custom_penalty_is_caught_with_a_witness(n):
    penalty = ms.CustomPenalty(lambda mask: float(mask[1] and mask[4]))
    _, *pair = penalty.audit(n).not_submodular
    assert sorted(pair) == [1, 4]
    assert ms.CustomPenalty(lambda mask: 1.0 - mask[2]).audit(n).not_monotone[1] == 2


def test_a_new_penalty_is_tested_unless_it_declares_itself_submodular():
    class Squared(Penalty):
        def value(self, mask):
            return float(mask.sum() ** 2)

    assert Squared().audit(4).not_submodular
