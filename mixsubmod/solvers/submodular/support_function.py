"""The set functions that tie a minimiser to an oracle: F = g + H, counted from the cost at x = 0."""

import numpy as np

from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.oracles.base import Oracle, Steps
from mixsubmod.runtime.monitor import Monitor


class SupportFunction:
    """Element j lets entry j leave zero."""

    has_tiers = False

    def __init__(
        self, oracle: Oracle, penalty: Penalty, lower: np.ndarray, upper: np.ndarray, monitor: Monitor
    ) -> None:
        self.oracle = oracle
        self.penalty = penalty
        self.monitor = monitor
        self.lower = lower
        self.upper = upper
        self.size = len(upper)
        self._empty_charge = penalty.value(np.zeros(len(upper), dtype=bool))

    def box(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(chosen, self.lower, 0.0), np.where(chosen, self.upper, 0.0)

    @property
    def widest_box(self) -> tuple[np.ndarray, np.ndarray]:
        return self.box(np.zeros(self.size, dtype=bool))[0], self.box(np.ones(self.size, dtype=bool))[1]

    def charge(self, chosen: np.ndarray) -> float:
        return self.penalty.value(chosen) - self._empty_charge

    def charge_increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return self.penalty.increments(start, order)

    def coverage(self) -> Coverage | None:
        """The charge as a cost for each element and for each group of them, if it is that."""
        return self.penalty.coverage(self.size)

    def used(self, x: np.ndarray) -> np.ndarray:
        """The elements that x needs."""
        return x != 0

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """How far x goes past what it could without each element."""
        return np.abs(x)

    def steps(self, start: np.ndarray, order: np.ndarray) -> Steps:
        return Steps(order, self.lower[order], self.upper[order])

    def point(self, chosen: np.ndarray) -> np.ndarray:
        """The x that attains H."""
        return self.oracle.solve(*self.box(chosen))[1]

    def value(self, chosen: np.ndarray) -> float:
        loss = self.oracle.solve(*self.box(chosen))[0]
        self.monitor.see_loss(loss)
        return loss + self.charge(chosen)

    def prefix_losses(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        losses = self.oracle.walk(*self.box(start), self.steps(start, order))
        self.monitor.see_loss(float(losses.min()))
        return losses

    def prefix_values(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        values = self.prefix_losses(start, order) + self.charge(start)
        values[1:] += self.charge_increments(start, order).cumsum()
        return values

    def flip_bounds(self, chosen: np.ndarray) -> np.ndarray | None:
        losses = self.oracle.step_bounds(*self.box(chosen), Steps(np.arange(self.size), *self.box(~chosen)))
        return None if losses is None else losses + _flip_charges(self.penalty, chosen)


class TwoSidedFunction(SupportFunction):
    """Element j lets the j-th entry be positive; element n + j stops the j-th of the last n being negative.

    Either way the box rises, which keeps H submodular. Each side pays `share` of the penalty. With n
    entries this is the signed problem, and with 2n the lift, its second half negated.
    """

    def __init__(
        self,
        oracle: Oracle,
        penalty: Penalty,
        lower: np.ndarray,
        upper: np.ndarray,
        monitor: Monitor,
        share: float = 1.0,
    ) -> None:
        super().__init__(oracle, penalty, lower, upper, monitor)
        self.n = len(upper)
        self.size = 2 * len(upper)
        self.share = share
        self._offset = len(oracle.last_point) - self.n

    def box(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = np.zeros((2, self._offset + self.n))
        lower[self._offset :] = np.where(chosen[self.n :], 0.0, self.lower)
        upper[: self.n] = np.where(chosen[: self.n], self.upper, 0.0)
        return lower, upper

    def charge(self, chosen: np.ndarray) -> float:
        return self.share * (super().charge(chosen[: self.n]) + super().charge(~chosen[self.n :]))

    def charge_increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return self.share * two_sided_increments(self.penalty, start, order)

    def steps(self, start: np.ndarray, order: np.ndarray) -> Steps:
        end, opens = start.copy(), order < self.n
        end[order] = True
        entries, turns = np.where(opens, order, order - self.n + self._offset), np.arange(len(order))
        opened_at, closed_at = np.full((2, self._offset + self.n), -1)
        opened_at[entries[opens]], closed_at[entries[~opens]] = turns[opens], turns[~opens]
        first_lower, first_upper = self.box(start)
        last_lower, last_upper = self.box(end)
        return Steps(
            entries,
            np.where(closed_at[entries] <= turns, last_lower[entries], first_lower[entries]),
            np.where(opened_at[entries] <= turns, last_upper[entries], first_upper[entries]),
        )

    def flip_bounds(self, chosen: np.ndarray) -> np.ndarray | None:
        lower, upper = self.box(chosen)
        other_lower, other_upper = self.box(~chosen)
        first, last = np.arange(self.n), np.arange(self.n) + self._offset
        steps = Steps(
            np.append(first, last),
            np.append(lower[first], other_lower[last]),
            np.append(other_upper[first], upper[last]),
        )
        if (losses := self.oracle.step_bounds(lower, upper, steps)) is None:
            return None
        halves = chosen[: self.n], ~chosen[self.n :]
        return losses + self.share * np.concatenate([_flip_charges(self.penalty, half) for half in halves])


def _flip_charges(penalty: Penalty, chosen: np.ndarray) -> np.ndarray:
    return np.where(chosen, -1.0, 1.0) * penalty.marginals(chosen)


def two_sided_increments(penalty: Penalty, start: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The steps of g(S) + g(T), where the first n elements join S and the last n leave T."""
    n = len(start) // 2
    joins, steps = order < n, np.empty(len(order))
    steps[joins] = penalty.increments(start[:n], order[joins])
    leaving, staying = order[~joins] - n, ~start[n:]
    staying[leaving] = False
    steps[~joins] = -penalty.increments(staying, leaving[::-1])[::-1]
    return steps
