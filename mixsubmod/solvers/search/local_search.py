"""Good points: forward selection, and then the best addition, removal or swap, for as long as one gains.

A quadratic model of the loss ranks the moves. Each point is an exact fit, so a wrong rank does no harm.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.solvers.search.branch_and_bound import Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.settings import settings

# A column that keeps less than this share of its curvature beside the support depends on it.
_DEPENDENT_CURVATURE = 1e-12
# How many of the best-ranked moves are fitted before the search gives up, on an exact and an inexact model.
_EXACT_MOVES_TRIED = 3
_INEXACT_MOVES_TRIED = 4
_MAX_REMEMBERED = 100_000
# Under a budget, an entry of no weight is ranked as if it had this share of the limit.
_LEAST_WEIGHT = 1e-9
# The factor of forward selection starts with this many rows, and may hold this many times the model's.
_FIRST_FACTOR_ROWS = 16
_FACTOR_CAPACITY = 4
# Picking rows out of it pays if fewer than one in this many are needed.
_FEW_FACTORS = 4


class Model(Protocol):
    """A quadratic x'Qx - 2 pull'x that is the loss, or is close to it near a point, up to a constant."""

    is_exact: bool
    capacity: int  # the most rows of Q that it can hold at once
    diagonal: np.ndarray
    pull: np.ndarray
    eliminated: np.ndarray  # entries that are fitted already, and are in every support

    def has_row(self, entry: int) -> bool: ...

    def fetch(self, needed: np.ndarray, spare: np.ndarray, clock: Clock) -> bool: ...

    def rows_of(self, entries: np.ndarray | int) -> np.ndarray: ...


class _Support(NamedTuple):
    """The model around a fit, with Q eliminated on the `members`: the fit's entries that no bound holds."""

    chosen: np.ndarray
    members: np.ndarray
    values: np.ndarray  # of x on the members
    pivots: np.ndarray  # the diagonal of the inverse of Q on the members
    response: np.ndarray  # that inverse times the members' rows of Q
    slopes: np.ndarray  # pull - Qx
    curvatures: np.ndarray  # what the members leave of Q's diagonal


class LocalSearch:
    """As a part, it tries the support that an earlier part finds likely.

    Attributes:
        model_at: Gives the model to use near a point.
    """

    def __init__(self, fits: FitBound, model_at: Callable[[np.ndarray], Model]) -> None:
        self.model_at = model_at
        self._fits = fits
        self._items = fits.items
        self._monitor = fits.monitor
        self._problem = fits.problem
        self._tried: set[bytes] = set()

    def __call__(self, node: Node) -> None:
        if node.likely is not None and self.consider(node.likely()):
            self.polish()

    def consider(self, support: np.ndarray) -> bool:
        """Whether this support, if it is new, gives a better point."""
        support = support | self._items.free
        key = np.flatnonzero(support).tobytes()
        if key in self._tried:
            return False
        if len(self._tried) > _MAX_REMEMBERED:
            self._tried.clear()
        self._tried.add(key)
        before = self._monitor.value
        self._fits.fit(support)
        return self._monitor.value < before

    def _gains(self, model: Model, slopes: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
        """What each entry would gain by leaving zero, with the support fitted again."""
        is_curved = (curvatures > _DEPENDENT_CURVATURE * model.diagonal) & ~model.eliminated
        steps = np.divide(slopes, curvatures, out=np.zeros(slopes.shape), where=is_curved)
        steps = np.minimum(np.maximum(steps, self._problem.lower), self._problem.upper)
        return steps * (2.0 * slopes - curvatures * steps)

    # Forward selection

    def start(self, x: np.ndarray | None = None) -> None:
        """Select forwards on the model at x, or else at 0, and polish the result."""
        model = self.model_at(np.zeros(self._items.n) if x is None else x)
        best = np.zeros(self._items.n, dtype=bool)
        with suppress(LimitReached):
            self._select_forwards(model, best)
        # A first point is worth a moment past the deadline.
        oracle = self._items.function.oracle
        oracle.clock = self._monitor.clock.with_grace()
        try:
            self.consider(best)
        finally:
            oracle.clock = self._monitor.clock
        self.polish()

    def _select_forwards(self, model: Model, best: np.ndarray) -> None:
        """Keep in `best` the cheapest set on the path."""
        items = self._items
        clock = self._monitor.clock.with_grace()
        path = _ForwardPath(model)
        room = items.limit
        cost_above_best = 0.0
        steps_past_best = 0
        while steps_past_best < settings().search.lookahead:
            if path.is_full:
                x = self._fits.fit(path.chosen).x
                path.restart(-0.5 * np.asarray(self._problem.loss.gradient(x)))
            gains = self._gains(model, path.slopes, path.curvatures)
            costs, weights = items.marginals(path.chosen)
            net_gains = gains - costs
            scores = net_gains
            if items.limit:
                scores = np.where(
                    net_gains > 0, net_gains / (weights + _LEAST_WEIGHT * items.limit), net_gains
                )
            scores = np.where((gains > 0) & (weights <= room) & ~path.chosen, scores, -np.inf)
            scores[items.free & (scores > 0)] = np.inf
            entry = int(scores.argmax())
            if scores[entry] == -np.inf:
                return
            if not model.has_row(entry):
                model.fetch(np.array([entry]), _largest(scores, 2 * settings().search.row_batch), clock)
            clock.check()
            path.add(entry)
            room -= weights[entry]
            cost_above_best -= net_gains[entry]
            steps_past_best += 1
            if cost_above_best < 0:
                best[:] = path.chosen
                cost_above_best = 0.0
                steps_past_best = 0

    # Moves

    def polish(self) -> None:
        """Move from the best point to a better neighbour, until none is found."""
        for _ in range(settings().search.most_moves):
            if not any(map(self.consider, self._neighbours(self._monitor.point))):
                return

    def _neighbours(self, x: np.ndarray) -> list[np.ndarray]:
        """The most promising supports one move away. With the inverse on the support, all are one product."""
        model = self.model_at(x)
        chosen = x != 0
        members = np.flatnonzero(chosen & ~model.eliminated)
        if not model.fetch(members, members[:0], self._monitor.clock):
            return []
        rows = model.rows_of(members)
        slopes = model.pull - x[members] @ rows
        is_inside = (self._problem.lower[members] < x[members]) & (x[members] < self._problem.upper[members])
        members = members[is_inside]
        rows = rows[is_inside]

        factor, failed_at = lapack.dpotrf(rows[:, members], lower=True)
        if failed_at:  # that column depends on the others, so it may go
            return [_changed(chosen, leaving=members[failed_at - 1])]
        inverse_factor = lapack.dtrtri(factor, lower=True)[0] if len(members) else factor
        whitened = inverse_factor @ rows
        support = _Support(
            chosen=chosen,
            members=members,
            values=x[members],
            pivots=np.einsum("ij,ij->j", inverse_factor, inverse_factor),
            response=inverse_factor.T @ whitened,
            slopes=slopes,
            curvatures=model.diagonal - np.einsum("ij,ij->j", whitened, whitened),
        )
        return self._entry_moves(model, support) + self._group_moves(model, support)

    def _entry_moves(self, model: Model, support: _Support) -> list[np.ndarray]:
        """In the table of promised gains, row i + 1 removes member i, and column j adds entry j.

        Row 0 removes nothing, and the last column adds nothing.
        """
        items = self._items
        members = support.members
        costs, weights = items.marginals(support.chosen)
        promises = np.zeros((len(members) + 1, items.n + 1))
        promises[0, :-1] = self._gains(model, support.slopes, support.curvatures)
        pivots = support.pivots[:, None]
        slopes_without = support.slopes + support.response * (support.values[:, None] / pivots)
        curvatures_without = support.curvatures + support.response**2 / pivots
        promises[1:, :-1] = self._gains(model, slopes_without, curvatures_without)
        rooms = items.limit - items.weight_of(support.chosen) + np.append(0.0, weights[members])
        promises[:, :-1] -= np.where(support.chosen | (weights > rooms[:, None]), np.inf, costs)
        promises[1:] += (costs[members] - support.values**2 / support.pivots)[:, None]
        promises[0, -1] = -np.inf

        moves = []
        for place in _largest(
            promises.ravel(), _EXACT_MOVES_TRIED if model.is_exact else _INEXACT_MOVES_TRIED
        ):
            row, column = divmod(place, items.n + 1)
            if promises[row, column] > (0.0 if model.is_exact else -np.inf):
                leaving = members[row - 1] if row else []
                moves.append(_changed(support.chosen, leaving, joining=column if column < items.n else []))
        return moves

    def _group_moves(self, model: Model, support: _Support) -> list[np.ndarray]:
        """Add the best group, remove the least useful one, or both. Their members' effects are summed."""
        items = self._items
        if not len(items.members):
            return []
        drops = np.zeros(items.n)
        drops[support.members] = support.values**2 / support.pivots
        gains = self._gains(model, support.slopes, support.curvatures) * ~support.chosen
        is_in_use = items.spread(support.chosen)[items.n :]
        costs = items.costs[items.n :] + items.group_sums(items.costs[: items.n])
        if_added = np.where(is_in_use, -np.inf, items.group_sums(gains) - costs)
        if_removed = np.where(is_in_use, costs - items.group_sums(drops), -np.inf)
        joining = items.members_of(int(if_added.argmax()))
        leaving = items.members_of(int(if_removed.argmax()))
        moves = [
            (if_added.max(), _changed(support.chosen, joining=joining)),
            (if_removed.max(), _changed(support.chosen, leaving)),
            (if_added.max() + if_removed.max(), _changed(support.chosen, leaving, joining)),
        ]
        least_promise = 0.0 if model.is_exact else -np.inf
        return [chosen for promise, chosen in moves if promise > least_promise and items.affords(chosen)]


class _ForwardPath:
    """The model with the chosen entries fitted. Each addition is one more row of a Cholesky factor of Q."""

    def __init__(self, model: Model) -> None:
        self.chosen = model.eliminated.copy()
        self._model = model
        self._factor = np.empty((_FIRST_FACTOR_ROWS, len(self.chosen)))
        self.restart(model.pull)

    def restart(self, slopes: np.ndarray) -> None:
        """Forget the factor, to bound its memory. Later gains then leave out a refit of the chosen so far."""
        self.slopes = slopes.copy()
        self.curvatures = self._model.diagonal.copy()
        self._row_count = 0

    @property
    def is_full(self) -> bool:
        return self._row_count >= _FACTOR_CAPACITY * self._model.capacity

    def add(self, entry: int) -> None:
        if self._row_count == len(self._factor):
            grown = np.empty((2 * self._row_count, len(self.chosen)))
            grown[: self._row_count] = self._factor
            self._factor = grown
        earlier = self._factor[: self._row_count]
        pivot = np.sqrt(self.curvatures[entry])
        row = (self._model.rows_of(entry) - _combination(earlier[:, entry], earlier)) / pivot
        self._factor[self._row_count] = row
        self._row_count += 1
        self.slopes -= row * (self.slopes[entry] / pivot)
        self.curvatures -= row * row
        self.chosen[entry] = True


def _combination(factors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """factors @ rows. In the factor of a sparse design, most of the factors are 0."""
    used = np.flatnonzero(factors)
    return factors[used] @ rows[used] if _FEW_FACTORS * len(used) < len(factors) else factors @ rows


def _changed(chosen: np.ndarray, leaving: object = (), joining: object = ()) -> np.ndarray:
    changed = chosen.copy()
    changed[np.asarray(leaving, dtype=np.int64)] = False
    changed[np.asarray(joining, dtype=np.int64)] = True
    return changed


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the largest values, in falling order."""
    places = np.argpartition(-values, min(count, len(values) - 1))[:count]
    return places[np.argsort(-values[places])]
