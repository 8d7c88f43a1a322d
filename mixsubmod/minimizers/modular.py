"""Minimise a penalty less a reward for each entry: by a scan for chains, by a minimum cut for groups."""

import numpy as np

from mixsubmod.minimizers.compiled import kernel
from mixsubmod.minimizers.cut import best_covered_set
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.base import Restricted


def best_set(
    penalty: Penalty, rewards: np.ndarray, inside: np.ndarray, allowed: np.ndarray
) -> np.ndarray | None:
    """The set between two masks that minimises g(S) - rewards(S); None if g has no structure to use."""
    n = len(rewards)
    if isinstance(penalty, Restricted):
        spread = np.zeros(len(penalty.inside))
        spread[penalty.entries] = rewards
        chosen = best_set(penalty.whole, spread, penalty.embed(inside), penalty.embed(allowed))
        paid = penalty.inside[penalty.entries]
        return (
            None
            if chosen is None
            else np.where(paid, inside | allowed & (rewards > 0), chosen[penalty.entries])
        )
    if chain := penalty.chain_costs(n):
        return _scan(chain.entry - rewards, chain.run, chain.span, chain.opening, inside, allowed)
    if cover := penalty.coverage(n):
        return best_covered_set(cover, rewards, inside, allowed)
    return None


@kernel
def _scan(
    costs: np.ndarray, run: float, span: float, opening: float, inside: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    """Viterbi over four states: before the first member, at a member, between members, after the last."""
    n = len(costs)
    before, member, between, after = 0.0, np.inf, np.inf, np.inf
    sources = np.empty((n + 1, 4), dtype=np.int8)
    for i in range(n + 1):
        entering, sources[i, 0], sources[i, 1] = before + opening + run, 0, 0
        if member < entering:
            entering, sources[i, 1] = member, 1
        if between + run < entering:
            entering, sources[i, 1] = between + run, 2
        sources[i, 2] = 1 if member < between else 2
        sources[i, 3] = 1 if member < after else 3
        between, after = min(member, between) + span, min(member, after)
        if i < n:
            member = entering + costs[i] + span if allowed[i] else np.inf
            if inside[i]:
                before = between = after = np.inf
    chosen = np.zeros(n, dtype=np.bool_)
    state = 3 if after < before else 0
    for i in range(n, 0, -1):
        state = sources[i, state]
        chosen[i - 1] = state == 1
    return chosen
