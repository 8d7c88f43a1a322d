"""The paper's set function of a problem, for a minimiser of the user's own, over any oracle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_vector
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.needs import Need, require
from mixsubmod.model.problem import Problem, require_problem
from mixsubmod.oracles.base import Oracle
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.submodular.stacks import ORACLES, make_oracle
from mixsubmod.solvers.submodular.support_function import SupportFunction


class SetFunction:
    r"""The cost of the best x on each support. Its minimum over all sets is the problem's optimum.

    $$F(S) = g(S) + H(S), \quad H(S) = \min \{ f(x) : \text{support of } x \subseteq S \}$$

    F is submodular if the loss and the penalty are, and x >= 0; `check(problem)` tells. Calling it gives
    `value`, so `minimize_submodular(F, F.n)` works.

    Args:
        problem: The loss, the penalty and the bounds. The penalty may not be `Tiers`.
        oracle: What evaluates H: `"fnnqp"`, `"sweep"`, `"qp"`, `"sdp"` or `"fit"`, as in the solvers' names.
            Or your own function, which takes a Boolean mask and returns the x that minimises the loss on it.

    Attributes:
        n: The number of elements, which is that of the entries of x.
    """

    def __init__(self, problem: Problem, oracle: str | Callable[[np.ndarray], Any] = "fnnqp") -> None:
        require_problem(problem)
        require(problem, {Need.SET_PENALTY}, "SetFunction")
        self.n = problem.n
        self._problem = problem
        evaluator = _UsersOracle(problem, oracle) if callable(oracle) else _named_oracle(problem, oracle)
        self._function = SupportFunction(evaluator, problem.penalty, problem.lower, problem.upper, Monitor())

    def value(self, mask: Any) -> float:
        """F of a set.

        Args:
            mask: A Boolean mask of the set.
        """
        mask = self._checked(mask)
        # An oracle's own value counts from f(0), and loses its digits where that is large.
        return self._problem.loss.value(self._function.point(mask)) + self._problem.penalty.value(mask)

    __call__ = value

    def vertex(self, order: Any) -> np.ndarray:
        """The greedy vertex of F's base polytope: the rise of F as each element joins those before it.

        Args:
            order: Each element once, as indices from 0.
        """
        order = np.asarray(order)
        if order.dtype.kind not in "iu" or not np.array_equal(np.sort(order, axis=None), np.arange(self.n)):
            raise InputError(f"order must hold each index from 0 to {self.n - 1} once.")
        order = order.ravel().astype(np.int64)
        vertex = np.empty(self.n)
        vertex[order] = np.diff(self.prefix_values(np.zeros(self.n, dtype=bool), order))
        return vertex

    def lovasz(self, w: Any) -> float:
        """The Lovász extension, which equals F at each set's indicator, and is convex if F is submodular.

        Args:
            w: A number for each element.
        """
        w = real_vector("w", np.ravel(w), self.n, "the set function")
        return float(self._problem.cost_at_zero + w @ self.vertex(np.argsort(-w, kind="stable")))

    def point(self, mask: Any) -> np.ndarray:
        """The x that attains H, in the shape of the loss.

        Args:
            mask: A Boolean mask of the set.
        """
        return self._function.point(self._checked(mask)).reshape(self._problem.loss.shape) + 0.0

    def prefix_values(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        """F at `start`, and as each element of `order` joins it. A sweep gives them all at once."""
        values = self._function.prefix_values(start, order)
        best, mask = int(values.argmin()), start.copy()
        mask[order[:best]] = True
        return values - values[best] + self.value(mask)

    def _checked(self, mask: Any) -> np.ndarray:
        mask = np.asarray(mask)
        if mask.size != self.n or not (mask.dtype == bool or np.isin(mask, (0, 1)).all()):
            raise InputError(f"A set must be a Boolean mask of {self.n} entries.")
        return mask.ravel().astype(bool)


def _named_oracle(problem: Problem, name: Any) -> Oracle:
    if not isinstance(name, str) or name not in ORACLES:
        raise InputError(f"There is no oracle {name!r}. {suggestion(str(name), ORACLES)}")
    require(problem, ORACLES[name].needs, f"mnp+{name}")
    require_bounded(problem, Clock())
    return make_oracle(name, problem, Clock())


class _UsersOracle(Oracle):
    def __init__(self, problem: Problem, minimizer: Callable[[np.ndarray], Any]) -> None:
        super().__init__(problem.n, Clock())
        self._loss = problem.loss
        self._minimizer = minimizer

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        mask = lower < upper
        x = np.zeros(len(mask))
        if mask.any():
            x = real_vector("The oracle's x", np.ravel(self._minimizer(mask)), len(mask), "the problem")
        is_outside = (x < lower) | (x > upper)
        if is_outside.any():
            raise InputError(f"The oracle's x[{is_outside.argmax()}] is off the support, or beyond a bound.")
        return self._loss.net_value(x)[0], x
