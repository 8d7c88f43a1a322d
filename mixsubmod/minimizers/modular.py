"""Minimise a penalty less a reward for each entry: by a scan for chains, by a minimum cut for groups."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mixsubmod.linalg.max_flow import best_covered_set
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.base import Restricted, Sum
from mixsubmod.runtime.compiled import kernel

# Takes the rewards and two masks, and returns the set between those that minimises g(S) - rewards(S).
SetChooser = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def set_chooser(penalty: Penalty, n: int) -> SetChooser | None:
    """None if the penalty has no structure to use."""
    if isinstance(penalty, Restricted):
        choose_in_whole = set_chooser(penalty.whole, len(penalty.inside))
        return choose_in_whole and partial(_choose_restricted, penalty, choose_in_whole)
    if chain := penalty.chain_costs(n):
        charges = float(chain.run), float(chain.span), float(chain.opening)
        return lambda rewards, inside, allowed: _scan(chain.entry - rewards, *charges, inside, allowed)
    if isinstance(penalty, Sum):  # costs for each entry only lower the rewards of the one other part
        costs = [part.entry_costs(n) for part in penalty.parts]
        others = [part for part, cost in zip(penalty.parts, costs, strict=True) if cost is None]
        if len(others) == 1 and (choose := set_chooser(others[0], n)):
            entry = sum(cost for cost in costs if cost is not None)
            return lambda rewards, inside, allowed: choose(rewards - entry, inside, allowed)
    if cover := penalty.coverage(n):
        return partial(best_covered_set, cover)
    return None


def _choose_restricted(
    penalty: Restricted, choose: SetChooser, rewards: np.ndarray, inside: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    spread = np.zeros(len(penalty.inside))
    spread[penalty.entries] = rewards
    chosen = choose(spread, penalty.embed(inside), penalty.embed(allowed))
    return np.where(
        penalty.inside[penalty.entries], inside | allowed & (rewards > 0), chosen[penalty.entries]
    )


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
