"""Decide most entries without a factorisation.

Two vectors, the screening bounds, hold the minimiser of the loss on every support still in question. They
bound what each entry gains by being nonzero, whatever the others do (see `entry_rule`). Each decision that
follows from that narrows the bounds again. Some optimum always survives.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import enclose_minimizer
from mixsubmod.linalg.misfits import Misfit
from mixsubmod.minimizers.modular import set_chooser
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS, SLICE, TINY
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening import passes
from mixsubmod.solvers.settings import settings

# The passes stop once the bounds are estimated to be this near their limit, as a share of their size.
_NEAR_THE_LIMIT = 1e-3
# Passes that decide nothing are given up after this many times `passes_before_solve`.
_MOST_WAITS = 10
# After a solve the passes have less to do, so the next solve comes after this share of the first wait.
_LATER_WAIT = 1 / 3
# If a solve leaves more than this share of the open entries, the rest goes faster in a smaller problem.
_SLOW_PROGRESS = 0.8
# Dominance confines |x| to half of max(|p| / margins), in weights. The rest is for rounding in the margins.
_REACH = 0.501
# A gain within this many roundings of its cost may be taken for a tie.
_ROUNDINGS_IN_A_TIE = 32


class Known(NamedTuple):
    """Screening bounds that a larger problem, or the structure of this one, has already given."""

    low: np.ndarray
    high: np.ndarray
    inside: np.ndarray


class Dominance(NamedTuple):
    """Q_jj · weight_j - Σ |Q_jk| · weight_k over the others is at least margin_j >= 0."""

    weights: np.ndarray
    margins: np.ndarray


class Progress(NamedTuple):
    """What a pass did. Moves and sizes are lengths in the norm of Q's diagonal."""

    decisions: int
    move: float
    size: float


class ScreeningBounds:
    """For a submodular penalty, and a loss that is diagonally dominant, of any signs, unless `known`.

    Attributes:
        low, high: The screening bounds: low <= x <= high for an optimum x.
        lower, upper: The problem's bounds, with each side that is closed moved to zero.
        inside: The entries that are paid for.
        loss: The loss, or with a `misfit` the quadratic part of it.
        entry_costs: Each entry's charge, if the penalty is just their sum.
    """

    misfit: Misfit | None = None

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        known: Known | None = None,
        share: Callable[..., Iterable[Any]] = map,
    ) -> None:
        """`share` is a `map` over threads, since on an image filling the arrays is a tenth of the solve."""
        n = problem.n
        self.problem = problem
        self.entry_costs = problem.penalty.entry_costs(n)
        self._clock = clock
        self._choose = set_chooser(problem.penalty, n) if self.entry_costs is None else None
        self._moving: np.ndarray | None = None
        self.inside = np.zeros(n, dtype=bool) if known is None else known.inside
        self.low, self.high = np.empty(n), np.empty(n)
        self.lower, self.upper = np.empty(n), np.empty(n)
        self._least_gain, self._most_gain = np.zeros(n), np.zeros(n)
        if self.entry_costs is None:
            self.least_costs, self._most_costs = np.zeros(n), np.full(n, np.inf)
        else:
            self.least_costs = self._most_costs = np.require(self.entry_costs, float, ["C", "W"])

        parts = [slice(first, first + SLICE) for first in range(0, n, SLICE)]
        list(share(self._copy_problem_bounds, parts))
        if known is None:
            reach = _REACH * max(share(self._largest_pull, parts), default=0.0)
            diagonal = self.loss.diagonal
            list(share(lambda part: self._enclose_by_dominance(part, reach, diagonal), parts))
        else:
            self.low[:] = known.low
            self.high[:] = known.high

    @cached_property
    def loss(self) -> Quadratic:
        return self.problem.quadratic

    @cached_property
    def dominance(self) -> Dominance:
        """Where Q is only weakly dominant, whoever knows its first screening bounds sets this too."""
        assert self.loss.dominance is not None
        return Dominance(*self.loss.dominance)

    @cached_property
    def stiffness(self) -> float:
        """The most by which Q's diagonal exceeds its margins. Passes take about that many sweeps."""
        weights, margins = self.dominance
        with np.errstate(divide="ignore", invalid="ignore"):
            stiffness = np.nanmax(self.loss.diagonal * weights / margins, initial=1.0)
        return min(float(stiffness), 1.0 / EPS)

    @property
    def is_nearly_singular(self) -> bool:
        return self.stiffness > settings().screening.nearly_singular

    def _copy_problem_bounds(self, part: slice) -> None:
        self.lower[part] = self.problem.lower[part]
        self.upper[part] = self.problem.upper[part]

    def _largest_pull(self, part: slice) -> float:
        return float((np.abs(self.loss.p[part]) / self.dominance.margins[part]).max())

    def _enclose_by_dominance(self, part: slice, reach_in_weights: float, diagonal: np.ndarray) -> None:
        reach = reach_in_weights * self.dominance.weights[part]
        is_linear = (diagonal[part] == 0) & (self.loss.p[part] != 0)
        reach[is_linear] = np.inf  # such an entry runs to a finite bound
        low = np.maximum(-reach, self.lower[part])
        high = np.minimum(reach, self.upper[part])
        low[np.isinf(low)] = 0.0
        high[np.isinf(high)] = 0.0
        self.low[part] = low
        self.high[part] = high

    # What is known

    @property
    def allowed(self) -> np.ndarray:
        return self.inside | (self.lower < self.upper)

    @property
    def undecided(self) -> np.ndarray:
        return ~self.inside & (self.lower < self.upper)

    @property
    def paid_charge(self) -> float:
        penalty = self.problem.penalty
        return penalty.value(self.inside) - penalty.value(np.zeros_like(self.inside))

    def known_on(self, entries: Any) -> Known:
        return Known(self.low[entries], self.high[entries], self.inside[entries].copy())

    def rounding(self) -> float:
        """The rounding error in the loss at any point between the bounds."""
        return self.loss.rounding(np.maximum(self.high, -self.low))

    def tie_error(self) -> float:
        """What is lost by leaving out undecided entries whose gains tie with their costs, within rounding."""
        return min(self.rounding(), _ROUNDINGS_IN_A_TIE * EPS * self.problem.penalty.value(self.undecided))

    # Narrowing

    def exclude(self, entries: np.ndarray) -> None:
        for array in (self.low, self.high, self.lower, self.upper, self._least_gain, self._most_gain):
            array[entries] = 0.0

    def narrow(self) -> bool:
        """Decide entries for as long as that goes on. Returns whether any was decided."""
        passes_before_solve = settings().screening.passes_before_solve
        any_decided = False
        just_solved = False
        waited = 0
        last_move = np.inf
        open_at_last_solve = np.inf
        while True:
            self._clock.check()
            progress = self._pass()
            # The moves shrink geometrically, which says how much of the way is left.
            is_near_limit = progress.move <= _NEAR_THE_LIMIT * progress.size * (1 - progress.move / last_move)
            if progress.decisions:
                any_decided = True
                if not self.undecided.any():
                    return True
            elif is_near_limit or just_solved or waited > _MOST_WAITS * passes_before_solve:
                return any_decided
            waited += 1
            last_move = progress.move or np.inf

            just_solved = not is_near_limit and waited >= passes_before_solve and self.can_solve_ends
            if just_solved:
                self.solve_ends()
                still_open = int(np.count_nonzero(self.undecided))
                if still_open > _SLOW_PROGRESS * open_at_last_solve:
                    return any_decided
                open_at_last_solve = still_open
                waited = round((1 - _LATER_WAIT) * passes_before_solve)
                last_move = np.inf

    def _pass(self) -> Progress:
        Q, penalty = self.loss.Q, self.problem.penalty
        if self.entry_costs is None and (self._choose is None or self.problem.is_signed):
            self.least_costs[:] = penalty.marginals(self.allowed)
            self._most_costs[:] = penalty.marginals(self.inside)
        if self._moving is None:
            self._moving = np.arange(self.problem.n)
        states = passes.EntryStates(
            self.low,
            self.high,
            self.lower,
            self.upper,
            self.inside,
            self._least_gain,
            self._most_gain,
            self.least_costs,
            self._most_costs,
        )
        totals = np.zeros(1, passes.PROGRESS)[0]
        if sp.issparse(Q):
            passes.sparse_pass(self.rows, self.loss.p, self.misfit, states, self._moving, totals)
        else:
            passes.dense_pass(Q, self.loss.p, states, self._moving, totals)
        self._moving = self._moving[: totals["moving"]]
        decisions = int(totals["decisions"]) + self._decide_sets()
        return Progress(decisions, float(totals["move"]) ** 0.5, float(totals["squared_size"]) ** 0.5)

    @cached_property
    def rows(self) -> passes.SparseRows:
        """A sparse Q with sorted rows, and with one type of index where it fits, to compile only once."""
        Q = self.loss.Q if self.loss.Q.has_sorted_indices else self.loss.Q.sorted_indices()
        index = np.int32 if Q.nnz <= np.iinfo(np.int32).max else np.int64
        return passes.SparseRows(
            Q.indptr.astype(index, copy=False), Q.indices.astype(index, copy=False), Q.data
        )

    def _decide_sets(self) -> int:
        """Entries that share a cost can be worth it together, or not even together. Returns the decisions."""
        if self._choose is None:
            return 0
        allowed = self.allowed
        chosen = self._choose(np.minimum(self._least_gain, self._ample_gain), self.inside, allowed)
        useful = self._choose(np.minimum(self._most_gain, self._ample_gain), chosen, allowed)
        useless = np.flatnonzero(allowed & ~useful)
        decisions = int(np.count_nonzero(chosen != self.inside)) + len(useless)
        self.inside[:] = chosen
        self.exclude(useless)
        return decisions

    @cached_property
    def _ample_gain(self) -> float:
        """More than any entry can cost. Larger gains change no choice, but drown the others in sums."""
        return 2.0 * float(self.problem.penalty.marginals(np.zeros_like(self.inside)).max(initial=0.0)) or 1.0

    @property
    def can_solve_ends(self) -> bool:
        return self.loss.positive_coupling is None and self.loss.dominance is not None

    def solve_ends(self) -> None:
        """Jump to the passes' limit. With no positive coupling, each end minimises over one box."""
        paid_lower = np.where(self.inside, self.lower, 0.0)
        paid_upper = np.where(self.inside, self.upper, 0.0)
        low, _ = enclose_minimizer(self.loss, self.lower, paid_upper, self.low, self._clock)
        _, high = enclose_minimizer(self.loss, paid_lower, self.upper, self.high, self._clock)
        np.clip(low, self.low, self.high, out=self.low)
        np.clip(high, self.low, self.high, out=self.high)

    # A point and a bound

    def farther_ends(self) -> np.ndarray:
        """For each entry, the screening bound that is further from zero."""
        return np.where(self.high > -self.low, self.high, self.low)

    def least_extra(self) -> np.ndarray:
        """Each undecided entry either pays its cost or forgoes its gain."""
        return np.minimum(self._least_gain, self.least_costs) * self.undecided

    def report(self, monitor: Monitor) -> None:
        """Give the monitor the best point and bound that the screening bounds alone offer."""
        x = self.farther_ends()
        loss, gradient = self.loss.change(x), self.loss.gradient(x)
        tangent_floor = loss + np.minimum(gradient * (self.low - x), gradient * (self.high - x)).sum()
        floor = max(tangent_floor, self._separable_floor())
        monitor.see_loss(loss)
        monitor.raise_bound(floor + self.least_extra().sum() + self.paid_charge)
        for point in (x, np.clip(0.0, self.low, self.high)):
            monitor.offer(self.problem.excess(point), point)

    def _separable_floor(self) -> float:
        """A bound on the loss while the bounds are still wide: Q exceeds the diagonal of its margins."""
        if self.loss.dominance is None:
            return -np.inf
        weights, margins = self.loss.dominance
        curvature = np.minimum(margins / weights, self.loss.diagonal)
        with np.errstate(over="ignore"):
            x = np.clip(-0.5 * self.loss.p / np.maximum(curvature, TINY), self.low, self.high)
        return float(x @ (curvature * x + self.loss.p))
