"""Decide most entries without a factorisation.

Two vectors, the screening bounds, hold the minimiser of the loss on every support still in question. They
bound what each entry gains by being nonzero, whatever the others do. An entry that always gains more than
it costs is in, one that never does is out, and each decision narrows the bounds. Some optimum survives.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import enclose_minimizer
from mixsubmod.minimizers.modular import set_chooser
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening import passes

# The passes stop once the bounds are estimated to be this near their limit.
_SETTLED = 1e-3
# This many passes cost about as much as solving for the two ends.
_PATIENCE = 30
_TRICKLE = 0.8
_PART = 2**16


class ScreeningBounds:
    """For a diagonally dominant loss, of any signs, and a submodular penalty.

    `inside` marks the entries that are paid for. One that is out has lower = upper = 0.
    """

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        known: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
        share: Callable[..., Iterable[Any]] = map,
    ) -> None:
        """`known` holds `low`, `high` and `inside`, where a larger problem has already given them.

        `share` is a `map` over threads, since on an image filling the arrays is a tenth of the solve.
        """
        self.problem, self.loss, self._clock, n = problem, problem.quadratic, clock, problem.n
        self._state, self.inside = np.zeros((8, n)), np.zeros(n, dtype=bool)
        self.low, self.high, self.lower, self.upper, self._least_gain, self._most_gain = self._state[:6]
        self.charges, self.entry_costs = self._state[passes.LEAST_COST], problem.penalty.entry_costs(n)
        self._choose = set_chooser(problem.penalty, n) if self.entry_costs is None else None
        self._moving: np.ndarray | None = None
        assert self.loss.dominance is not None
        (weights, margins), p = self.loss.dominance, self.loss.p
        parts = [slice(first, first + _PART) for first in range(0, n, _PART)]

        def fill(part: slice) -> float:
            self.lower[part], self.upper[part] = problem.lower[part], problem.upper[part]
            if self.entry_costs is None:
                self._state[passes.MOST_COST, part] = np.inf
            else:
                self._state[passes.LEAST_COST :, part] = self.entry_costs[part]
            return 0.0 if known else float((np.abs(p[part]) / margins[part]).max())

        def enclose(part: slice) -> None:
            reach = weights[part] * (0.501 * most)  # a half, and room for the rounding in the margins
            reach[(diagonal[part] == 0) & (p[part] != 0)] = np.inf  # such an entry runs to a finite bound
            low, high = np.maximum(-reach, self.lower[part]), np.minimum(reach, self.upper[part])
            low[np.isinf(low)] = high[np.isinf(high)] = 0.0
            self.low[part], self.high[part] = low, high

        most = max(share(fill, parts), default=0.0)
        if known:
            self.low[:], self.high[:], self.inside = known
        else:
            diagonal = self.loss.diagonal
            list(share(enclose, parts))

    @cached_property
    def _ample_gain(self) -> float:
        """More than any entry can cost. Larger gains change no choice, but drown the others in sums."""
        return 2.0 * float(self.problem.penalty.marginals(np.zeros_like(self.inside)).max(initial=0.0)) or 1.0

    @property
    def allowed(self) -> np.ndarray:
        return self.inside | (self.lower < self.upper)

    @property
    def undecided(self) -> np.ndarray:
        return ~self.inside & (self.lower < self.upper)

    def rounding(self) -> float:
        """The rounding error in the loss at any point between the bounds."""
        return self.loss.rounding(np.maximum(self.high, -self.low))

    def tie_error(self) -> float:
        """What is lost by leaving out undecided entries whose gains tie with their costs, within rounding."""
        return min(self.rounding(), 32 * EPS * self.problem.penalty.value(self.undecided))

    def exclude(self, entries: np.ndarray) -> None:
        self._state[: passes.LEAST_COST, entries] = 0.0

    def narrow(self) -> bool:
        """Decide entries for as long as that goes on. Returns whether any was decided."""
        changed, solved, waited, last_move, last_open = False, False, 0, np.inf, np.inf
        while True:
            self._clock.check()
            decisions, move, size = self._pass()
            changed |= decisions > 0
            if decisions and not self.undecided.any():
                return True
            # The moves shrink geometrically, which says how much of the way is left.
            settled = move <= _SETTLED * size * (1 - move / last_move)
            if not decisions and (settled or solved or waited > 10 * _PATIENCE):
                return changed
            waited, last_move = waited + 1, move or np.inf
            solved = not settled and waited >= _PATIENCE and self.loss.positive_coupling is None
            if solved:
                self.solve_ends()
                still_open = int(np.count_nonzero(self.undecided))
                if still_open > _TRICKLE * last_open:  # the rest goes faster in a smaller problem
                    return changed
                waited, last_move, last_open = _PATIENCE * 2 // 3, np.inf, still_open

    def _pass(self) -> tuple[int, float, float]:
        Q, penalty = self.loss.Q, self.problem.penalty
        if self.entry_costs is None and (self._choose is None or self.problem.is_signed):
            self._state[passes.LEAST_COST :] = penalty.marginals(self.allowed), penalty.marginals(self.inside)
        if self._moving is None:
            self._moving = np.arange(self.problem.n)
        rest = self.loss.p, self._state, self.inside, self._moving
        count, decisions, move, size = (
            passes.sparse_pass(Q.indptr, Q.indices, Q.data, *rest)
            if sp.issparse(Q)
            else passes.dense_pass(Q, *rest)
        )
        self._moving = self._moving[:count]
        if self._choose:
            # Entries that share a cost can be worth it together, or not even together.
            allowed = self.allowed
            least_gain, most_gain = np.minimum((self._least_gain, self._most_gain), self._ample_gain)
            chosen = self._choose(least_gain, self.inside, allowed)
            useless = np.flatnonzero(allowed & ~self._choose(most_gain, chosen, allowed))
            decisions += int(np.count_nonzero(chosen != self.inside)) + len(useless)
            self.inside[:] = chosen
            self.exclude(useless)
        return decisions, move**0.5, size**0.5

    def solve_ends(self) -> None:
        """Jump to the passes' limit. With no positive coupling, each end minimises over one box."""
        paid_lower, paid_upper = np.where(self.inside, (self.lower, self.upper), 0.0)
        low = enclose_minimizer(self.loss, self.lower, paid_upper, self.low, self._clock)[0]
        high = enclose_minimizer(self.loss, paid_lower, self.upper, self.high, self._clock)[1]
        np.clip(low, self.low, self.high, out=self.low)
        np.clip(high, self.low, self.high, out=self.high)

    def estimate(self, x: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A point between the bounds, and entry by entry its loss and a bound on the loss of any support."""
        if x is None:
            x = np.where(self.high > -self.low, self.high, self.low)
        slope = self.loss.Q @ x
        losses = x * (slope + self.loss.p)
        slope += slope + self.loss.p
        return x, losses, losses + np.minimum(slope * (self.low - x), slope * (self.high - x))

    def _separable_floor(self) -> float:
        """A bound on the loss while the bounds are still wide: Q exceeds the diagonal of its margins."""
        assert self.loss.dominance is not None
        (weights, margins), p = self.loss.dominance, self.loss.p
        curvature = np.minimum(margins / weights, self.loss.diagonal)
        with np.errstate(over="ignore"):
            x = np.clip(-0.5 * p / np.maximum(curvature, 1e-300), self.low, self.high)
        return float(x @ (curvature * x + p))

    def least_extra(self) -> np.ndarray:
        """Each undecided entry either pays its cost or forgoes its gain."""
        return np.minimum(self._least_gain, self._state[passes.LEAST_COST]) * self.undecided

    def report(self, monitor: Monitor) -> None:
        """Give the monitor the best point and bound that the screening bounds alone offer."""
        x, losses, bounds = self.estimate()
        penalty = self.problem.penalty
        paid = penalty.value(self.inside) - penalty.value(np.zeros_like(self.inside))
        monitor.see_loss(losses.sum())
        least = max(bounds.sum(), self._separable_floor())
        monitor.raise_bound(least + self.least_extra().sum() + paid)
        for point in (x, np.clip(0.0, self.low, self.high)):
            monitor.offer(self.problem.excess(point), point)
