"""Decide the entries of a large sparse component, one small neighbourhood at a time.

With no positive coupling and a cost for each entry, the optimum on a window rises with the entries
around it. Solved with those at the bracket's low end and at its high end, it brackets the true one.
"""

from collections.abc import Iterator

import numpy as np

from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.context import Context
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.dense import solve_screened

_SIZES = (150, 150, 400, 400, 1200, 1200)


def decide_by_windows(
    screening: ScreeningBounds, region: np.ndarray, allowance: float, clock: Clock, context: Context
) -> Iterator[float]:
    """Narrow the bracket within the mask `region`. Yields what each step may cost the bound."""
    Q = screening.loss.Q
    if screening.entry_costs is None or screening.loss.positive_coupling:
        return
    places = np.full(len(region), -1)
    for size in _SIZES:
        seeds = np.flatnonzero(screening.undecided & region)
        seen, tolerance = ~region, allowance / len(_SIZES) / max(len(seeds), 1)
        for seed in seeds:
            if (
                not seen[seed]
                and not screening.inside[seed]
                and screening.lower[seed] < screening.upper[seed]
            ):
                window, block, around = _window(
                    Q.indptr, Q.indices, Q.data, screening.low, screening.high, places, seed, size
                )
                seen[window[: len(window) // 2 + 1]] = True
                for rising, push in zip((True, False), around, strict=True):
                    inner = Monitor(clock, atol=0.5 * tolerance, rtol=0.0)
                    _decide(screening, window, block, push, rising, inner, context)
                    yield max(inner.value - inner.bound, 0.0)
        if not len(seeds):
            return
        screening.narrow()


def _decide(
    screening: ScreeningBounds,
    window: np.ndarray,
    block: np.ndarray,
    push: np.ndarray,
    rising: bool,
    monitor: Monitor,
    context: Context,
) -> None:
    """Solve the window at one end. The optimum lies above that answer if `rising`, and below it if not."""
    assert screening.entry_costs is not None
    inside, lower, upper = screening.inside[window], screening.lower[window], screening.upper[window]
    undecided = ~inside & (lower < upper)
    if not undecided.any():
        monitor.value = monitor.bound = 0.0
        return
    loss = SubLoss(screening.loss, window, block, screening.loss.p[window] + 2.0 * push)
    problem = Subproblem(loss, Cardinality(screening.entry_costs[window] * ~inside), lower, upper)
    ends = np.clip(screening.low[window], lower, upper), np.clip(screening.high[window], lower, upper)
    solve_screened(ScreeningBounds(problem, monitor.clock, (*ends, inside)), monitor, context)
    x = monitor.point if rising else -monitor.point
    for side in (screening.lower, screening.low) if rising else (screening.upper, screening.high):
        side[window[undecided & (x >= 0)]] = 0.0
    screening.inside[window[x > 0]] = True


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
