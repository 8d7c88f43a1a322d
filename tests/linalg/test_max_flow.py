"""The minimum cut against enumeration, and on a grid against its own certificate."""

from itertools import product

import numpy as np
import pytest

from mixsubmod.linalg.max_flow import Network


def value(chosen, tails, heads, forward, backward, rewards):
    leaving = forward[chosen[tails] & ~chosen[heads]].sum() + backward[chosen[heads] & ~chosen[tails]].sum()
    return leaving - rewards[chosen].sum()


@pytest.mark.parametrize("n", range(8))
def test_the_cut_is_the_smallest_best_set(n):
    random = np.random.default_rng(n)
    for _ in range(20):
        tails, heads = random.integers(max(n, 1), size=(2, 2 * n))
        forward, backward = random.choice([0.0, 0.5, 1.0, 2.0, np.inf], (2, 2 * n))
        rewards = random.integers(-3, 4, n).astype(float)
        graph = tails, heads, forward, backward, rewards
        cut = Network(n, tails, heads).minimum_cut(rewards, forward, backward)
        sets = [np.array(mask, dtype=bool) for mask in product((False, True), repeat=n)]
        best = min(sets, key=lambda mask, graph=graph: (value(mask, *graph), mask.sum()))
        assert cut.chosen.tolist() == best.tolist()


def test_the_stranded_excess_proves_the_cut_on_a_grid():
    random, nodes = np.random.default_rng(0), np.arange(60 * 60).reshape(60, 60)
    tails = np.concatenate([nodes[:-1].ravel(), nodes[:, :-1].ravel()])
    heads = np.concatenate([nodes[1:].ravel(), nodes[:, 1:].ravel()])
    capacities, rewards = random.random(len(tails)), random.standard_normal(nodes.size)
    cut = Network(nodes.size, tails, heads).minimum_cut(rewards, capacities, capacities)
    found = value(cut.chosen, tails, heads, capacities, capacities, rewards)
    assert 0 < cut.chosen.sum() < nodes.size
    assert found == pytest.approx(-np.maximum(cut.excess, 0.0).sum(), rel=1e-12)


def test_infinite_rewards_force_nodes_in_and_out():
    network = Network(3, np.array([0, 1]), np.array([1, 2]))
    cut = network.minimum_cut(np.array([np.inf, -0.5, -np.inf]), np.array([2.0, 1.0]), 0.0)
    assert cut.chosen.tolist() == [True, True, False]
