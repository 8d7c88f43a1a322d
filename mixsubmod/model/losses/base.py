"""What a loss can do. Methods ask for these abilities, and never for a loss's class."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.losses.descent import descend, difference_step
from mixsubmod.model.rounding import EPS

if TYPE_CHECKING:
    from mixsubmod.model.convex_loss import ConvexLoss
    from mixsubmod.model.losses.field import Field
    from mixsubmod.model.losses.least_squares import LeastSquares
    from mixsubmod.model.losses.quadratic import Quadratic

# The roundings allowed for a value whose formula is unknown.
_ROUNDINGS_IN_A_VALUE = 16


class Fit(NamedTuple):
    """A point of a box, its net value, and a proven bound on the least net value in the box."""

    value: float
    x: np.ndarray
    floor: float


class LocalModel(NamedTuple):
    """f(x + t e_j) ≈ f(x) + gradient_j t + curvatures_j t². It proposes moves, and proves nothing."""

    gradient: np.ndarray
    curvatures: np.ndarray


class Submodularity(NamedTuple):
    """Whether f(x) + f(y) >= f(max(x, y)) + f(min(x, y)) on a box."""

    holds: bool
    reason: str = ""  # why not, as a clause
    witness: Any = None
    sampled: bool = False  # whether a verdict that it holds rests on a sample


class Loss(ABC):
    """A function of a vector, or of an image, of the given `shape`. All methods take flat vectors.

    A new convex loss sets `shape`, and gives `value` and `gradient`. That is enough for good points. A proof
    also needs `floor` to be tight, as it is by default with `least_curvatures` or with finite bounds.
    """

    shape: tuple[int, ...]
    # Whether the net value is at least 0 everywhere, as a sum of squares or a deviance is.
    is_nonnegative = False
    # Whether it has a form `as_field`, which is quicker to ask here.
    is_on_graph = False

    @property
    def n(self) -> int:
        """The number of entries."""
        return int(np.prod(self.shape))

    # Values

    @abstractmethod
    def value(self, x: np.ndarray) -> float:
        """f(x)."""

    @cached_property
    def baseline(self) -> float:
        """The constant that solvers leave out, so that it takes no digits from what x changes."""
        return 0.0 if self.is_nonnegative else self.value(np.zeros(self.n))

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        """f(x) less the baseline, and its rounding at most. Override it if `value` subtracts large terms."""
        net = self.value(x) - self.baseline
        return net, _ROUNDINGS_IN_A_VALUE * EPS * (abs(net) + abs(self.baseline))

    @cached_property
    def net_value_at_zero(self) -> float:
        return self.net_value(np.zeros(self.n))[0] if self.is_nonnegative else 0.0

    def change(self, x: np.ndarray) -> float:
        """f(x) - f(0)."""
        return self.net_value(x)[0] - self.net_value_at_zero

    def least_values(self) -> np.ndarray | None:
        """For each entry, the value below which f is infinite, if there is one. It is at most 0."""
        return None

    def details(self, x: np.ndarray) -> dict[str, Any]:
        """What a result at x should report besides its cost, such as an intercept."""
        return {}

    # Derivatives

    def gradient(self, x: np.ndarray) -> np.ndarray | None:
        """The gradient, or at a kink a subgradient. None if the loss has no formula for it."""
        return None

    def hessian(self, x: np.ndarray, entries: np.ndarray) -> np.ndarray | None:
        """The dense block of second derivatives on these entries. None if the loss has no formula for it."""
        return None

    def local_model(self, x: np.ndarray) -> LocalModel | None:
        """None without a gradient. By default, the curvatures come from one more gradient for each entry."""
        gradient = self.gradient(x)
        if gradient is None:
            return None
        curvatures = np.empty(self.n)
        for entry in range(self.n):
            step = difference_step(x[entry])
            moved = x.copy()
            moved[entry] += step
            curvatures[entry] = (np.asarray(self.gradient(moved))[entry] - gradient[entry]) / (2 * step)
        return LocalModel(gradient, curvatures)

    @cached_property
    def least_curvatures(self) -> np.ndarray | None:
        """A positive d for which f(x) - Σ d_j x_j² is still convex, if one is known. A ridge is one."""
        return None

    # Fits

    def fit(
        self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, keep_time: Callable[[], None]
    ) -> Fit:
        """Minimise a convex loss on a box. `keep_time` raises at the deadline, so call it at each step."""
        x = descend(self, lower, upper, start, keep_time)
        return Fit(self.net_value(x)[0], x, self.floor(x, lower, upper))

    def floor(self, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
        """A bound on the least net value in the box, which is tight if x is near the minimiser.

        With the gradient γ at x and the least curvatures d, f(x + δ) >= f(x) + Σ (γ_j δ_j + d_j δ_j²).
        """
        known = 0.0 if self.is_nonnegative else -np.inf
        gradient = self.gradient(x)
        if gradient is None or not self.is_convex:
            return known
        value, rounding = self.net_value(x)
        fall = separable_falls(gradient, self.least_curvatures, lower - x, upper - x).sum()
        return max(value - rounding - float(fall), known)

    # Structure

    @cached_property
    def is_convex(self) -> bool:
        return True

    @cached_property
    def is_ill_conditioned(self) -> bool:
        """Whether the matrix Q of a quadratic loss lacks digits that a proof needs."""
        return False

    def submodularity(self, lower: np.ndarray, upper: np.ndarray) -> Submodularity:
        return Submodularity(self.n == 1, f"{type(self).__name__} is not known to be")

    @property
    def as_quadratic(self) -> "Quadratic | None":
        """The loss as x'Qx + p'x + constant, if it is that."""
        return None

    @property
    def as_least_squares(self) -> "LeastSquares | None":
        """The loss as the squared residual of a design, if it was given so."""
        return None

    @property
    def as_expression(self) -> "ConvexLoss | None":
        """The loss as a cvxpy expression, if it was given so."""
        return None

    @property
    def as_linear_model(self) -> Any:
        """The loss as a sum over rows of a convex function of Dx, other than the square, if it is that."""
        return None

    @property
    def as_field(self) -> "Field | None":
        """The loss as a misfit for each entry plus a roughness for each edge of a graph, if it is that."""
        return None

    # Equal losses. Each has the same net values as this one. None means that the loss cannot make it.

    def plainest_form(self) -> "Loss":
        """The form in which the methods take this loss best, such as sparse for a matrix of mostly zeros."""
        return self

    def restricted(self, entries: np.ndarray) -> "Loss | None":
        """The loss of these entries, in this order, with all others at zero."""
        return None

    def rescaled(self, units: np.ndarray) -> "Loss | None":
        """The loss of z, where x = units · z. Each unit is a power of two, of either sign."""
        return None

    def natural_units(self) -> np.ndarray | None:
        """Powers of two for `rescaled` that bring all curvatures near 1. None if they are near enough."""
        return None

    def idle_entries(self) -> np.ndarray | None:
        """A mask of the entries that can never lower the loss, such as zero columns."""
        return None

    # Independent parts

    def links(self) -> Matrix | None:
        """A sparse matrix in which each row ties together the entries of one term of the loss.

        None if the loss has no such terms, or if a quick test shows that all entries are tied together.
        """
        return None

    def part(self, entries: np.ndarray) -> "Loss":
        """The terms that hold these entries, which `links` ties to no others."""
        raise NotImplementedError

    def net_value_outside_parts(self) -> float:
        """What the net values of all the parts lack of the whole's."""
        raise NotImplementedError


def separable_falls(
    gradient: np.ndarray, curvatures: np.ndarray | None, least_move: np.ndarray, most_move: np.ndarray
) -> np.ndarray:
    """For each entry, the most that gradient · δ + curvature · δ² falls below 0 for δ between two limits."""
    if curvatures is None:
        move = np.where(gradient > 0, least_move, most_move)
        return -gradient * np.where(gradient == 0, 0.0, move)
    with np.errstate(over="ignore"):
        move = np.clip(-0.5 * gradient / curvatures, least_move, most_move)
        return -move * (gradient + curvatures * move)
