"""Decide the entries of a large sparse component, one small neighbourhood at a time.

With no positive coupling and a cost for each entry, the optimum on a window rises with the entries
around it. Solved with those at the bracket's low end and at its high end, it brackets the true one.
"""

import numpy as np

from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.compiled import kernel
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.bounds import Bracket
from mixsubmod.solvers.screening.dense import solve_bracketed

_SIZES = (150, 150, 400, 400, 1200, 1200)


def decide_by_windows(bracket: Bracket, region: np.ndarray, monitor: Monitor) -> None:
    """Narrow the bracket within the mask `region`. `details["slack"]` is what that may cost the bound."""
    Q = bracket.loss.Q
    if bracket.entry_costs is None or bracket.loss.positive_coupling:
        return
    monitor.details["slack"] = 0.0
    places = np.full(len(region), -1)
    for size in _SIZES:
        seeds = np.flatnonzero(bracket.undecided & region)
        seen, tolerance = ~region, monitor.tolerance / len(_SIZES) / max(len(seeds), 1)
        for seed in seeds:
            if not seen[seed] and not bracket.inside[seed] and bracket.lower[seed] < bracket.upper[seed]:
                window, block, around = _window(
                    Q.indptr, Q.indices, Q.data, bracket.low, bracket.high, places, seed, size
                )
                seen[window[: len(window) // 2 + 1]] = True
                for rising, push in zip((True, False), around, strict=True):
                    inner = Monitor(monitor.clock, atol=0.5 * tolerance, rtol=0.0)
                    _decide(bracket, window, block, push, rising, inner)
                    monitor.details["slack"] += max(inner.value - inner.bound, 0.0)
        if not len(seeds):
            return
        bracket.narrow()


def _decide(
    bracket: Bracket, window: np.ndarray, block: np.ndarray, push: np.ndarray, rising: bool, monitor: Monitor
) -> None:
    """Solve the window at one end. The optimum lies above that answer if `rising`, and below it if not."""
    assert bracket.entry_costs is not None
    inside, lower, upper = bracket.inside[window], bracket.lower[window], bracket.upper[window]
    undecided = ~inside & (lower < upper)
    if not undecided.any():
        monitor.value = monitor.bound = 0.0
        return
    loss = SubLoss(bracket.loss, window, block, bracket.loss.p[window] + 2.0 * push)
    problem = Subproblem(loss, Cardinality(bracket.entry_costs[window] * ~inside), lower, upper)
    ends = np.clip(bracket.low[window], lower, upper), np.clip(bracket.high[window], lower, upper)
    solve_bracketed(Bracket(problem, monitor.clock, (*ends, inside)), monitor)
    x = monitor.point if rising else -monitor.point
    for side in (bracket.lower, bracket.low) if rising else (bracket.upper, bracket.high):
        side[window[undecided & (x >= 0)]] = 0.0
    bracket.inside[window[x > 0]] = True


@kernel
def _window(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    places: np.ndarray,
    seed: int,
    size: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moving entries nearest the seed, their block of Q, and what the rest add to Qx at each end."""
    window, count, head = np.empty(size, dtype=np.int64), 1, 0
    window[0], places[seed] = seed, 0
    while head < count < size:
        for k in columns[starts[window[head]] : starts[window[head] + 1]]:
            if places[k] < 0 and low[k] < high[k] and count < size:
                window[count], places[k] = k, count
                count += 1
        head += 1
    block, around = np.zeros((count, count)), np.zeros((2, count))
    for i in range(count):
        for place in range(starts[window[i]], starts[window[i] + 1]):
            k = columns[place]
            if places[k] >= 0:
                block[i, places[k]] = values[place]
            else:
                around[0, i] += values[place] * low[k]
                around[1, i] += values[place] * high[k]
    for i in range(count):
        places[window[i]] = -1
    return window[:count], block, around
