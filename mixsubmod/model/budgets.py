"""Limits on what a point may spend: on its support, or on its values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.arrays import real_array, real_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.expressions import Formula
from mixsubmod.model.penalties import Cardinality, Groups
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.rounding import EPS

# Lets weights of 0.1 and 0.2 fit a limit of 0.3.
_SUM_ROUNDING = 1 + 1e-12


def positive_weights(name: str, weights: Any) -> np.ndarray:
    array = real_array(name, 1.0 if weights is None else weights)
    if (array <= 0).any():
        raise InputError(f"{name} must be positive; got {array.min():g}.")
    return array


def per_entry(name: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """One number, or one for each entry of a loss of this shape, as a flat vector."""
    n = int(np.prod(shape))
    if values.shape not in ((), (n,), shape):
        raise InputError(f"{name} has shape {values.shape}, but the loss has {n} entries.")
    return np.full(n, values.ravel())


class Knapsack(NamedTuple):
    """A weight for each nonzero entry and for each group that the support touches, and their limit."""

    weights: Coverage
    limit: float


class SupportBudget:
    r"""A limit on the number of nonzero entries, or on their total weight, for `solve_budget`.

    $$\sum_{i : x_i \ne 0} \text{weights}_i \le \text{limit}$$

    Args:
        limit: The most that the support may weigh. Without weights, the most nonzero entries.
        weights: One weight for all entries, or one for each; at least 0. An entry of weight 0 is free.
    """

    def __init__(self, limit: float, weights: Any = None) -> None:
        self.limit = real_number("The budget's limit", limit, minimum=0.0)
        self.weights = real_array("SupportBudget weights", 1.0 if weights is None else weights)
        if (self.weights < 0).any():
            raise InputError(f"SupportBudget weights must not be negative; got {self.weights.min():g}.")

    def spending(self, x: Any) -> float:
        """The total weight of the nonzero entries."""
        return float((self.weights.ravel() * (np.ravel(x) != 0)).sum())

    def allows(self, x: np.ndarray) -> bool:
        """Whether x keeps to the limit, up to the rounding in a sum of weights."""
        return self.spending(x) <= self.limit * _SUM_ROUNDING

    def restricted(self, entries: np.ndarray) -> "SupportBudget":
        """The same limit on these entries, in this order."""
        return SupportBudget(self.limit, self.weights.ravel()[entries] if self.weights.ndim else self.weights)

    def knapsack(self, shape: tuple[int, ...]) -> Knapsack:
        """Whole multiples of one weight become counts, which is tighter."""
        weights = per_entry("SupportBudget weights", self.weights, shape)
        unit, limit = weights[weights > 0].min(initial=np.inf), min(self.limit, weights.sum()) * _SUM_ROUNDING
        if (weights / unit == np.round(weights / unit)).all():
            weights, limit = weights / unit, float(np.floor(limit / unit))
        return Knapsack(Cardinality(weights).coverage(len(weights)), limit)


class GroupBudget(SupportBudget):
    """At most `limit` groups (lists of indices) hold a nonzero entry. Entries in no group are free."""

    def __init__(self, limit: float, groups: Any) -> None:
        super().__init__(limit)
        self.groups = Groups(groups, 1.0)

    def spending(self, x: Any) -> float:
        """The number of groups that hold a nonzero entry."""
        return self.groups.value(np.ravel(x) != 0)

    def restricted(self, entries: np.ndarray) -> "GroupBudget":
        places = {entry: place for place, entry in enumerate(entries.tolist())}
        groups = [
            [places[entry] for entry in group.tolist() if entry in places] for group in self.groups.groups
        ]
        return GroupBudget(self.limit, groups)

    def knapsack(self, shape: tuple[int, ...]) -> Knapsack:
        self.groups.check_shape(shape)
        return Knapsack(
            self.groups.coverage(int(np.prod(shape))), float(np.floor(self.limit * _SUM_ROUNDING))
        )


class ContinuousBudget:
    r"""A limit on what the values of x spend, for `solve_budget`. It needs a convex loss and `lower=0`.

    $$\sum_i W_i(x_i) \le \text{limit}, \quad W_i(z) = \text{linear}_i \, z + \text{quadratic}_i \, z^2$$

    With neither rate given, W_i(z) = z, so the limit is on the sum of x.

    Args:
        limit: The most that x may spend; at least 0.
        linear: One rate for all entries, or one for each; at least 0. It is 0 if only `quadratic` is given.
        quadratic: The same for the squares. An entry's two rates may not both be 0.
        function: In place of the rates, a function from a cvxpy vector to the vector of the W_i. Each must be
            convex and increasing in its own entry. W_i(0) is subtracted, so that x = 0 spends nothing.
    """

    def __init__(
        self,
        limit: float,
        linear: Any = None,
        quadratic: Any = None,
        *,
        function: Callable[[Any], Any] | None = None,
    ) -> None:
        self.limit = real_number("The budget's limit", limit, minimum=0.0)
        if function is not None and not (callable(function) and linear is None and quadratic is None):
            raise InputError("ContinuousBudget takes linear and quadratic rates, or a function; not both.")
        self.function = function
        self.linear = real_array("linear", float(quadratic is None) if linear is None else linear)
        self.quadratic = real_array("quadratic", 0.0 if quadratic is None else quadratic)
        if self.linear.ndim and self.quadratic.ndim and self.linear.shape != self.quadratic.shape:
            raise InputError(
                f"linear has shape {self.linear.shape}, but quadratic has {self.quadratic.shape}."
            )
        if (np.minimum(self.linear, self.quadratic) < 0).any() or (self.linear + self.quadratic == 0).any():
            raise InputError(
                "ContinuousBudget's W is not increasing: an entry's linear and quadratic rates must not be "
                "negative, nor both zero."
            )
        self._formulas: dict[int, tuple[Formula, np.ndarray]] = {}

    def spending(self, x: Any) -> float:
        """Σ W_i(x_i)."""
        return float(self.terms(np.ravel(x)).sum())

    def allows(self, x: np.ndarray) -> bool:
        """Whether x keeps to the limit."""
        return self.spending(x) <= self.limit

    def shrunk_to_fit(self, x: np.ndarray) -> np.ndarray:
        """x, or a multiple of it within the limit. A convex W shrinks at least in proportion."""
        margin = EPS
        while (spending := self.spending(x)) > self.limit:
            x = x * (self.limit / spending * (1 - margin))
            margin = min(4 * margin, 1.0)
        return x

    def terms(self, x: np.ndarray) -> np.ndarray:
        """Each W_i at the flat vector x."""
        if self.function is None:
            return x * (self.linear.ravel() + self.quadratic.ravel() * x)
        if len(x) not in self._formulas:
            formula = Formula("The budget's function", self.function, len(x), shape=(len(x),), nonneg=True)
            self._formulas[len(x)] = formula, formula.at_zero
        formula, at_zero = self._formulas[len(x)]
        return formula(x) - at_zero

    def caps(self, upper: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The largest value that each entry can afford alone. Raises if W does not fit the problem."""
        if self.function is None:
            linear = per_entry("linear", self.linear, shape)
            root = np.hypot(linear, 2 * np.sqrt(per_entry("quadratic", self.quadratic, shape) * self.limit))
            return np.minimum(upper, 2 * self.limit / (linear + root)) if self.limit else np.zeros(len(upper))
        # Positive floats are ordered as their bits are, so 64 halvings find the cap in any units.
        low, high = np.zeros(len(upper), dtype=np.int64), np.full(len(upper), 1e150).view(np.int64)
        for _ in range(64):
            middle = low + (high - low) // 2
            fits = self.terms(middle.view(float)) <= self.limit
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        caps = low.view(float)
        self._require_increasing(caps)
        return np.minimum(upper, caps) if self.limit else np.zeros(len(upper))

    def _require_increasing(self, caps: np.ndarray) -> None:
        """A convex W_i that ever falls does so from the start, and then lies below W_i(0)."""
        falls = caps > 1e149
        noise = 1e-14 * np.abs(self._formulas[len(caps)][1])
        for halvings in range(1, 50):
            falls |= self.terms(caps / 2**halvings) < -noise - 1e-14 * self.limit
        if falls.any():
            raise InputError(f"The budget's function is not increasing in entry {falls.argmax()}.")
        point, random = caps / 2, np.random.default_rng(0)
        for _ in range(12):
            kept = random.random(len(caps)) < 0.5
            if not np.allclose(self.terms(point * kept)[kept], self.terms(point)[kept], rtol=1e-9, atol=0.0):
                raise InputError("The budget's function must give each W_i from entry i alone.")


Budget = SupportBudget | ContinuousBudget
