"""A convex cvxpy expression that the user builds, checked once and then evaluated at points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.errors import InputError


class Formula:
    """`build` applied to a vector of n entries. It is infinite outside the expression's domain."""

    def __init__(
        self,
        name: str,
        build: Callable[[Any], Any],
        n: int,
        shape: tuple[int, ...] = (),
        nonneg: bool = False,
    ) -> None:
        import cvxpy as cp

        if not callable(build):
            raise InputError(f"{name} must be a function that maps a cvxpy variable to an expression.")
        self._variable, self._shape = cp.Variable(n, nonneg=nonneg), shape
        try:
            expression = build(self._variable)
        except Exception as error:  # the user's code, which can raise anything
            reason = " ".join(str(error).split())[:300]
            raise InputError(f"{name} failed on a cvxpy variable of {n} entries: {reason}") from error
        if not isinstance(expression, cp.Expression):
            raise InputError(f"{name} must return a cvxpy expression, not {type(expression).__name__}.")
        if expression.shape != shape and not (expression.size == 1 and np.prod(shape) == 1):
            wanted = f"a vector of {n} entries" if shape else "one number (use cvxpy.sum)"
            raise InputError(f"{name} must return {wanted}; its expression has shape {expression.shape}.")
        if any(variable is not self._variable for variable in expression.variables()):
            raise InputError(f"{name} must use no cvxpy variable other than the one it is given.")
        if any(parameter.value is None for parameter in expression.parameters()):
            raise InputError(f"{name} uses a cvxpy parameter that has no value.")
        if expression.is_complex() or not expression.is_convex():
            raise InputError(
                f"{name} is not convex by cvxpy's rules: its curvature is {expression.curvature.lower()}."
            )
        self._expression = expression
        self._domain = [] if shape else [limit for limit in expression.domain if limit.variables()]
        self.at_zero = self(np.zeros(n))
        if not np.isfinite(self.at_zero).all():
            raise InputError(f"{name} must be finite at x = 0. Shift a logarithm by a small background.")

    def __call__(self, x: np.ndarray) -> np.ndarray:
        self._variable.save_value(x)
        with np.errstate(all="ignore"):
            value = np.array(self._expression.value, dtype=float).reshape(self._shape)
            if any(_is_broken(limit) for limit in self._domain):
                return np.array(np.inf)
        return np.where(np.isnan(value), np.inf, value)


def _is_broken(constraint: Any) -> bool:
    import cvxpy as cp

    # An inequality's own `residual` builds new expressions, which is ten times slower.
    excess = (
        constraint.expr.value if isinstance(constraint, cp.constraints.Inequality) else constraint.residual
    )
    return bool(np.any(excess > 0))
