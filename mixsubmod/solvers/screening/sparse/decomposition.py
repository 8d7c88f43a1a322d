"""A stronger bound on a grid, from solving its rows and its columns exactly, as chains.

Each diagonal of Q above the main one links the entries into chains. Each such direction gets a copy of x,
its couplings, and an equal share of the margins, of p and of the charges. The copies' least costs add up
to a bound. So they do with any prices on x and on its support that sum to zero over the copies, and
subgradient ascent moves those prices until the copies nearly agree (dual decomposition).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import QuadraticForm, Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.sparse.graph import Graph
from mixsubmod.solvers.screening.sparse.ranges import Map

# Enough for a volume, or a picture with diagonal neighbours.
_MOST_DIRECTIONS = 4
# The first steps for the two prices, in units of Q's diagonal and of the charge, and when they have halved.
_VALUE_STEP, _SUPPORT_STEP, _HALVED_AT = 0.08, 0.14, 40
_MOMENTUM = 0.8
# Far above the rounding in splitting the problem, as a share of the sizes of all terms.
_ROUNDING = 1e-12

Solve = Callable[[Problem, Monitor], None]


class _Chains(NamedTuple):
    """One direction's moving entries, chain after chain, each measured from its value nearest to zero."""

    places: np.ndarray
    loss: Quadratic
    low: np.ndarray
    high: np.ndarray


def grid_offsets(Q: sp.csr_array) -> list[int]:
    """The diagonals that hold Q's couplings, or none if there are too many."""
    distances = Q.indices - np.arange(Q.shape[0]).repeat(np.diff(Q.indptr))
    offsets = np.flatnonzero(np.bincount(distances[distances > 0])).tolist()
    return offsets if len(offsets) <= _MOST_DIRECTIONS else []


class Decomposition:
    """For a definite Q with no positive coupling. `smooth` is about the best x with all entries allowed.

    `usage` is how often each entry was nonzero in the latest copies.
    """

    def __init__(self, g: Graph, Q: sp.csr_array, offsets: list[int], smooth: np.ndarray) -> None:
        self._graph, self._offsets, self.smooth, self._diagonal = g, offsets, smooth, Q.diagonal()
        parts = []
        for k in offsets:
            links = sp.diags_array([Q.diagonal(k)] * 2, offsets=[k, -k])
            parts.append(links - sp.diags_array(links @ g.weights / g.weights))
        margins = self._diagonal - sum(part.diagonal() for part in parts)
        self._parts = [part + sp.diags_array(margins / len(parts)) for part in parts]
        # The first prices give all copies the same gradient at `smooth`.
        self._prices, self._velocity = np.zeros((2, 2, len(parts), len(smooth)))
        self._prices[0] = [-2.0 * (part @ smooth) for part in self._parts]
        self.usage, self.steps = np.zeros(len(smooth)), 0

    def ascend(self, steps: int, solve: Solve, share: Map, clock: Clock) -> Iterator[float]:
        """Take steps within the present screening bounds, and yield the bound at each."""
        g, count = self._graph, len(self._parts)
        at, base = np.flatnonzero(g.low < g.high), np.clip(0.0, g.low, g.high)
        if not len(at):
            return
        pushes = [part @ base for part in self._parts]
        chains = [self._chains(k, at, base, pushes[k]) for k in range(count)]
        paid, far = g.inside | (base != 0), np.maximum(g.high, -g.low)
        fixed = base @ (sum(pushes) + g.p) + g.charges[paid & (far > 0)].sum()
        size = far @ (4.0 * self._diagonal * far + np.abs(g.p)) + g.charges[far > 0].sum()
        is_open, far, diagonal = ~paid[at], far[at], self._diagonal[at]
        charges, smooth = g.charges[at] * is_open, self.smooth[at]
        prices, velocity = (np.take(array, at, axis=2) for array in (self._prices, self._velocity))
        x, usage = np.empty((count, len(at))), self.usage[at]
        prices[1] *= is_open
        velocity[1] *= is_open
        for _ in range(steps):
            prices -= prices.mean(axis=1, keepdims=True)
            shares = charges / count + prices[1]
            # An entry with a negative charge takes it, even at x = 0.
            tasks = list(zip(chains, prices[0], np.maximum(shares, 0.0), x, strict=True))
            least = (
                sum(share(lambda task: _minimize(task, solve, clock), tasks)) + np.minimum(shares, 0.0).sum()
            )
            rounding = _ROUNDING * (size + (np.abs(prices[0]) @ far).sum() + np.abs(prices[1]).sum())
            yield float(fixed + least - rounding)

            # Nonzero values lie near `smooth`. Measured from there, the two prices hardly interfere.
            used = ((x != 0) | (shares < 0)) & is_open
            mean, rate = used.mean(axis=0), (1.0 - _MOMENTUM) / (1.0 + self.steps / _HALVED_AT)
            surplus = used - mean
            step = rate * _VALUE_STEP * diagonal * (x - x.mean(axis=0) - smooth * surplus)
            velocity *= _MOMENTUM
            velocity[0] += step
            velocity[1] += (rate * _SUPPORT_STEP * charges * surplus - smooth * step) * is_open
            prices += velocity
            usage += (mean - usage) * max(1.0 / (1 + self.steps), 0.1)
            self.steps += 1
        self._prices[:, :, at], self._velocity[:, :, at], self.usage[at] = prices, velocity, usage

    def _chains(self, k: int, at: np.ndarray, base: np.ndarray, push: np.ndarray) -> _Chains:
        g, part, offset = self._graph, self._parts[k], self._offsets[k]
        places = np.argsort(at % offset, kind="stable")
        order = at[places]
        coupling = np.append(part.diagonal(offset), np.zeros(offset))[order[:-1]] * (np.diff(order) == offset)
        Q = sp.diags_array([coupling, part.diagonal()[order], coupling], offsets=[-1, 0, 1], format="csr")
        p, low, high = g.p / len(self._parts) + 2.0 * push, g.low - base, g.high - base
        loss = Quadratic(Q, p[order])
        loss.is_convex = True
        return _Chains(places, loss, low[order], high[order])


def _minimize(task: tuple[_Chains, np.ndarray, np.ndarray, np.ndarray], solve: Solve, clock: Clock) -> float:
    """A bound on the chains' least cost at these prices on x and these charges. Fills in x."""
    (places, loss, low, high), prices, charges, x = task
    priced, monitor = QuadraticForm(loss, loss.p + prices[places]), Monitor(clock)
    solve(Subproblem(priced, Cardinality(charges[places]), low, high), monitor)
    x[places] = monitor.point
    return monitor.proven_bound
