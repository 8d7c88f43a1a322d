"""Minimise a penalty less a reward for each entry: by a scan for chains, by a minimum cut for groups."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mixsubmod.linalg.max_flow import Network
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.base import Restricted, Sum
from mixsubmod.model.penalties.forms import ChainCosts, Coverage
from mixsubmod.runtime.compiled import subroutine

# Takes the rewards and two masks, and returns the set between those that minimises g(S) - rewards(S).
SetChooser = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

# Where the scan can be at an entry: before the first member, at one, between two, or after the last.
_STATES = _BEFORE, _MEMBER, _BETWEEN, _AFTER = range(4)


def set_chooser(penalty: Penalty, n: int) -> SetChooser | None:
    """None if the penalty has no structure to use."""
    if isinstance(penalty, Restricted):
        choose_in_whole = set_chooser(penalty.whole, len(penalty.inside))
        return choose_in_whole and partial(_choose_restricted, penalty, choose_in_whole)
    if chain := penalty.chain_costs(n):
        return partial(_choose_on_chain, chain)
    if isinstance(penalty, Sum) and (choose := _chooser_of_sum(penalty, n)):
        return choose
    if cover := penalty.coverage(n):
        return _CoverChooser(cover)
    return None


def _chooser_of_sum(penalty: Sum, n: int) -> SetChooser | None:
    """Costs for each entry only lower the rewards, so a sum with one other part can use that part's way."""
    costs = [part.entry_costs(n) for part in penalty.parts]
    others = [part for part, cost in zip(penalty.parts, costs, strict=True) if cost is None]
    choose = set_chooser(others[0], n) if len(others) == 1 else None
    if choose is None:
        return None
    entry_costs = sum(cost for cost in costs if cost is not None)
    return lambda rewards, inside, allowed: choose(rewards - entry_costs, inside, allowed)


def _choose_restricted(
    penalty: Restricted, choose: SetChooser, rewards: np.ndarray, inside: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    all_rewards = np.zeros(len(penalty.inside))
    all_rewards[penalty.entries] = rewards
    chosen = choose(all_rewards, penalty.embed(inside), penalty.embed(allowed))
    is_paid = penalty.inside[penalty.entries]
    return np.where(is_paid, inside | (allowed & (rewards > 0)), chosen[penalty.entries])


class _CoverChooser:
    """Entries and groups are the nodes of a cut, in which an entry cannot be chosen without its groups."""

    def __init__(self, cover: Coverage) -> None:
        self._cover = cover
        n, groups = len(cover.entry), len(cover.costs)
        group_nodes = n + np.arange(groups).repeat(np.diff(cover.members.indptr))
        self._network = Network(n + groups, cover.members.indices, group_nodes)

    def __call__(self, rewards: np.ndarray, inside: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        cover = self._cover
        profits = np.where(allowed & ~inside, np.maximum(rewards - cover.entry, 0.0), 0.0)
        unpaid_costs = np.where(cover.members @ inside > 0, 0.0, cover.costs)
        # A larger profit changes no choice, and the cut cannot take an infinite one.
        profits = np.minimum(profits, 2.0 * unpaid_costs.sum() or 1.0)
        cut = self._network.minimum_cut(np.concatenate([profits, -unpaid_costs]), np.inf, 0.0)
        return inside | cut.chosen[: len(inside)]


def _choose_on_chain(
    chain: ChainCosts, rewards: np.ndarray, inside: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    sources = np.empty((len(rewards) + 1, len(_STATES)), dtype=np.int8)
    chosen = np.empty(len(rewards), dtype=bool)
    charges = float(chain.run), float(chain.span), float(chain.opening)
    _scan(chain.entry - rewards, *charges, inside, allowed, sources, chosen)
    return chosen


@subroutine
def _scan(
    costs: np.ndarray,
    run: float,
    span: float,
    opening: float,
    inside: np.ndarray,
    allowed: np.ndarray,
    sources: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Viterbi's method. Each state has its least cost so far, and `sources` notes the state before it."""
    n = len(costs)
    before = 0.0
    member = np.inf
    between = np.inf
    after = np.inf
    for i in range(n + 1):  # one past the end, where a last run closes
        sources[i, _BEFORE] = _BEFORE
        sources[i, _MEMBER] = _BEFORE
        joining = before + opening + run
        if member < joining:
            joining = member
            sources[i, _MEMBER] = _MEMBER
        if between + run < joining:
            joining = between + run
            sources[i, _MEMBER] = _BETWEEN
        sources[i, _BETWEEN] = _MEMBER if member < between else _BETWEEN
        between = min(member, between) + span
        sources[i, _AFTER] = _MEMBER if member < after else _AFTER
        after = min(member, after)
        if i == n:
            break
        member = joining + costs[i] + span if allowed[i] else np.inf
        if inside[i]:
            before = np.inf
            between = np.inf
            after = np.inf

    state = _AFTER if after < before else _BEFORE
    for i in range(n, 0, -1):
        state = sources[i, state]
        chosen[i - 1] = state == _MEMBER
