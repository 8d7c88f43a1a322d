"""A loss, a penalty and a box."""

from functools import cached_property
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array
from mixsubmod.model.budgets import SupportBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import Loss, Quadratic
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.rounding import EPS


class Problem:
    r"""A loss, a penalty and bounds on x.

    $$\min_x \; f(x) + g(\text{support of } x) \quad \text{subject to} \quad
    \text{lower} \le x \le \text{upper}$$

    The support of x is the set of its nonzero entries.

    Args:
        loss: The continuous part f, such as `LeastSquares`.
        penalty: The charge g for the support, such as `Cardinality`. Penalties add with `+`.
        lower: One lower bound for all entries, or one for each; at most 0. Use `-np.inf` for signed entries.
        upper: One upper bound for all entries, or one for each; at least 0.

    Attributes:
        n: The number of entries of x.
    """

    # Only the problems that `solve_budget` makes for its methods have one.
    budget: SupportBudget | None = None

    def __init__(self, loss: Loss, penalty: Penalty, lower: Any = 0.0, upper: Any = np.inf) -> None:
        if not isinstance(loss, Loss):
            raise InputError(
                f"loss must be a loss such as Quadratic or Denoising, not {type(loss).__name__}."
            )
        if not isinstance(penalty, Penalty):
            raise InputError(f"penalty must be a penalty such as Cardinality, not {type(penalty).__name__}.")
        penalty.check_shape(loss.shape)
        self.loss = loss
        self.penalty = penalty
        self.n = loss.n
        self.lower = self._bound("lower", lower, sign=-1.0)
        self.upper = self._bound("upper", upper, sign=1.0)
        if self.is_signed and (least := loss.least_values()) is not None:
            self.lower = np.maximum(self.lower, least) + 0.0
            self.is_signed = bool(self.lower.min() < 0)

    def _bound(self, name: str, values: Any, sign: float) -> np.ndarray:
        bound = real_array(name, sign * np.inf if values is None else values, finite=False)
        if bound.shape not in ((), (self.n,), self.loss.shape):
            raise InputError(f"{name} has shape {bound.shape}, but the loss has {self.n} entries.")
        if np.isnan(bound).any():
            raise InputError(f"{name} holds NaN. Use {sign * np.inf} for no bound.")
        if (sign * bound < 0).any():
            raise InputError(f"{name} excludes zero. The bounds must satisfy lower <= 0 <= upper.")
        return np.broadcast_to(bound.ravel(), (self.n,))

    def cost(self, x: Any) -> float:
        """The objective, f(x) + g(support of x).

        Args:
            x: A point, flat or in the shape of the loss. Every entry that is not exactly 0 is charged.

        Returns:
            The cost, or infinity outside the bounds.
        """
        point = real_array("x", x, copy=False)
        if point.shape not in ((self.n,), self.loss.shape):
            raise InputError(f"x has shape {point.shape}, but the problem's is {self.loss.shape}.")
        point = point.ravel()
        if (point < self.lower).any() or (point > self.upper).any():
            return np.inf
        return self.loss.value(point) + self.penalty.charge(point)

    @cached_property
    def cost_at_zero(self) -> float:
        return self.loss.baseline + self.loss.net_value_at_zero + self.empty_charge

    @cached_property
    def empty_charge(self) -> float:
        return self.penalty.charge(np.broadcast_to(0.0, self.n))

    @cached_property
    def baseline(self) -> float:
        """The part of the cost that no x changes, and that solvers leave out."""
        return self.loss.baseline + self.empty_charge

    @property
    def net_cost_at_zero(self) -> float:
        return self.loss.net_value_at_zero

    def net_cost(self, x: np.ndarray) -> tuple[float, float]:
        """The cost less the baseline at a flat, feasible x, and a bound on the rounding error in that."""
        loss, error = self.loss.net_value(x)
        charge = self.penalty.charge(x)
        return loss + (charge - self.empty_charge), error + 4 * EPS * abs(charge)

    def excess(self, x: np.ndarray) -> float:
        """cost(x) - cost(0) at a flat, feasible x, with no digits lost to a large constant."""
        return self.loss.change(x) + (self.penalty.charge(x) - self.empty_charge)

    @property
    def quadratic(self) -> Quadratic:
        """The loss, for methods that have already required it to be quadratic."""
        quadratic = self.loss.as_quadratic
        assert quadratic is not None
        return quadratic

    @property
    def is_convex_quadratic(self) -> bool:
        """Whether the loss is a convex quadratic, and the penalty depends on the support alone."""
        return self.loss.as_quadratic is not None and self.loss.is_convex and not self.penalty.is_tiered

    @cached_property
    def is_signed(self) -> bool:
        """Whether any entry may be negative."""
        return bool(self.lower.min() < 0)

    def __repr__(self) -> str:
        return f"Problem({type(self.loss).__name__}, {type(self.penalty).__name__}, n={self.n})"


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}.")
