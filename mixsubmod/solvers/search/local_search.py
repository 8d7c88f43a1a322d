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
# This many of the best-ranked moves are fitted before the search gives up. On an inexact model, they are
# fitted even if they promise no gain.
_MOVES_TRIED = 4
# The exact effect of adding a group is worked out for this many, and likewise that of removing one.
_GROUPS_RANKED = 64
# Added to a group's diagonal, as a share of it, since its columns may depend on the support's.
_DAMPING = 1e-6
_NOTHING = np.zeros(0, dtype=np.int64)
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
    inverse: np.ndarray  # of Q on the members
    whitened: np.ndarray  # the members' rows of Q, divided by the Cholesky factor of their block
    response: np.ndarray  # the inverse times those rows
    slopes: np.ndarray  # pull - Qx
    curvatures: np.ndarray  # what the members leave of Q's diagonal


class _Move(NamedTuple):
    promise: float  # what it gains on the model
    leaving: np.ndarray
    joining: np.ndarray

    def applied_to(self, chosen: np.ndarray) -> np.ndarray:
        changed = chosen.copy()
        changed[self.leaving] = False
        changed[self.joining] = True
        return changed


class LocalSearch:
    """As a part, it tries the support that an earlier part finds likely.

    Attributes:
        model_at: Gives the model to use near a point.
        may_improve: A test that is quicker than a fit, and fails supports that would not help.
    """

    def __init__(self, fits: FitBound, model_at: Callable[[np.ndarray], Model]) -> None:
        self.model_at = model_at
        self.may_improve: Callable[[np.ndarray], bool] = lambda _: True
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
        return self._fit_if_new(support, is_screened=True)

    def _fit_if_new(self, support: np.ndarray, is_screened: bool) -> bool:
        support = self._items.completed(support)
        key = np.flatnonzero(support).tobytes()
        if key in self._tried:
            return False
        if len(self._tried) > _MAX_REMEMBERED:
            self._tried.clear()
        self._tried.add(key)
        before = self._monitor.value
        if not is_screened or self.may_improve(support):
            self._fits.fit(support)
        return self._monitor.value < before

    def _gains(self, model: Model, slopes: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
        """What each entry would gain by leaving zero, with the support fitted again."""
        is_curved = (curvatures > _DEPENDENT_CURVATURE * model.diagonal) & ~model.eliminated
        steps = np.divide(slopes, curvatures, out=np.zeros(slopes.shape), where=is_curved)
        steps = np.minimum(np.maximum(steps, self._problem.lower), self._problem.upper)
        return steps * (2.0 * slopes - curvatures * steps)

    # Forward selection

    def start(self) -> None:
        """Select forwards on the model at 0, and polish the result."""
        model = self.model_at(np.zeros(self._items.n))
        best = np.zeros(self._items.n, dtype=bool)
        with suppress(LimitReached):
            self._select_forwards(model, best)
        # A first point is worth a moment past the deadline.
        oracle = self._items.function.oracle
        oracle.clock = self._monitor.clock.with_grace()
        try:
            self._fit_if_new(best, is_screened=False)
        finally:
            oracle.clock = self._monitor.clock
        self.polish()
        if len(self._items.members) and not self._is_weakly_coupled():
            self._select_stepwise()

    def _is_weakly_coupled(self) -> bool:
        """Then a group gains about as much as its entries do, one by one."""
        loss = self._problem.loss.as_quadratic
        return loss is not None and loss.is_known_dominant

    def _select_stepwise(self) -> None:
        """Take the best move from the empty set on. Forward selection by entries undervalues whole groups."""
        x = self._fits.fit(self._items.free).x
        cost = np.inf
        for _ in range(settings().search.most_moves):
            for support in self._neighbours(x):
                fit = self._fits.fit(self._items.completed(support))
                new_cost = fit.floor + self._items.function.charge(fit.x != 0)
                if new_cost < cost - self._monitor.tolerance and self._items.affords(fit.x != 0):
                    x = fit.x
                    cost = new_cost
                    break
            else:
                return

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
            return [_Move(0.0, members[failed_at - 1 : failed_at], _NOTHING).applied_to(chosen)]
        inverse_factor = lapack.dtrtri(factor, lower=True)[0] if len(members) else factor
        whitened = inverse_factor @ rows
        support = _Support(
            chosen=chosen,
            members=members,
            values=x[members],
            inverse=inverse_factor.T @ inverse_factor,
            whitened=whitened,
            response=inverse_factor.T @ whitened,
            slopes=slopes,
            curvatures=model.diagonal - np.einsum("ij,ij->j", whitened, whitened),
        )
        moves = sorted(self._entry_moves(model, support) + self._group_moves(model, support), key=_promise)
        least_promise = 0.0 if model.is_exact else -np.inf
        return [
            move.applied_to(chosen) for move in moves[::-1][:_MOVES_TRIED] if move.promise > least_promise
        ]

    def _entry_moves(self, model: Model, support: _Support) -> list[_Move]:
        """In the table of promised gains, row i + 1 removes member i, and column j adds entry j.

        Row 0 removes nothing, and the last column adds nothing.
        """
        items = self._items
        members = support.members
        costs, weights = items.marginals(support.chosen)
        promises = np.zeros((len(members) + 1, items.n + 1))
        promises[0, :-1] = self._gains(model, support.slopes, support.curvatures)
        pivots = support.inverse.diagonal()[:, None]
        slopes_without = support.slopes + support.response * (support.values[:, None] / pivots)
        curvatures_without = support.curvatures + support.response**2 / pivots
        promises[1:, :-1] = self._gains(model, slopes_without, curvatures_without)
        rooms = items.limit - items.weight_of(support.chosen) + np.append(0.0, weights[members])
        promises[:, :-1] -= np.where(support.chosen | (weights > rooms[:, None]), np.inf, costs)
        promises[1:] += costs[members, None] - support.values[:, None] ** 2 / pivots
        promises[0, -1] = -np.inf
        if len(items.members):  # a member that leaves a group in use saves nothing, and would come back
            promises[1:][(costs[members] == 0) & (weights[members] == 0)] = -np.inf

        moves = []
        for place in _largest(promises.ravel(), _MOVES_TRIED):
            row, column = divmod(place, items.n + 1)
            leaving = members[row - 1 : row] if row else _NOTHING
            joining = np.array([column]) if column < items.n else _NOTHING
            moves.append(_Move(promises[row, column], leaving, joining))
        return moves

    def _group_moves(self, model: Model, support: _Support) -> list[_Move]:
        """The best additions and removals of whole groups, and the best of each together."""
        items = self._items
        if not len(items.members):
            return []
        is_in_use = items.spread(support.chosen)[items.n :]
        costs = items.costs[items.n :] + items.group_sums(items.costs[: items.n])
        summed_gains = items.group_sums(self._gains(model, support.slopes, support.curvatures))
        drops = np.zeros(items.n)
        drops[support.members] = support.values**2 / support.inverse.diagonal()

        # Sums over members can be far off for the levels of a category, so they only make a short list.
        additions = []
        for group in _largest(np.where(is_in_use, -np.inf, summed_gains - costs), _GROUPS_RANKED):
            if not is_in_use[group]:
                joining = items.members_of(group)
                gain = self._group_gain(model, support, joining)
                additions.append(_Move(gain - costs[group], _NOTHING, joining))
        removals = []
        for group in _largest(np.where(is_in_use, costs - items.group_sums(drops), -np.inf), _GROUPS_RANKED):
            if is_in_use[group]:
                leaving = items.members_of(group)
                removals.append(_Move(costs[group] - _group_drop(support, leaving), leaving, _NOTHING))

        moves = additions + removals
        if additions and removals:
            addition = max(additions, key=_promise)
            removal = max(removals, key=_promise)
            moves.append(_Move(addition.promise + removal.promise, removal.leaving, addition.joining))
        return [move for move in moves if items.affords(move.applied_to(support.chosen))]

    def _group_gain(self, model: Model, support: _Support, joining: np.ndarray) -> float:
        """s'S⁻¹s, with the group's slopes s and its Schur complement S. It ignores bounds."""
        joining = joining[model.diagonal[joining] > 0]
        if not len(joining) or not model.fetch(joining, joining[:0], self._monitor.clock):
            return 0.0
        whitened = support.whitened[:, joining]
        schur = model.rows_of(joining)[:, joining] - whitened.T @ whitened
        return _inverse_form(schur, support.slopes[joining], model.diagonal[joining])


def _group_drop(support: _Support, leaving: np.ndarray) -> float:
    """x'M⁻¹x, with the group's values x and its block M of the inverse on the support."""
    places = np.flatnonzero(np.isin(support.members, leaving))
    block = support.inverse[places][:, places]
    return _inverse_form(block, support.values[places], block.diagonal())


def _inverse_form(matrix: np.ndarray, vector: np.ndarray, sizes: np.ndarray) -> float:
    """v'M⁻¹v for a semidefinite M whose diagonal was `sizes` before any elimination."""
    if not len(vector):
        return 0.0
    solution, failed = lapack.dposv(matrix + np.diag(_DAMPING * sizes), vector)[1:]
    return 0.0 if failed else float(vector @ solution)


def _promise(move: _Move) -> float:
    return move.promise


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


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the largest values, in falling order."""
    places = np.argpartition(-values, min(count, len(values) - 1))[:count]
    return places[np.argsort(-values[places])]
