"""A general convex solver, through cvxpy, as the paper uses CPLEX."""

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.errors import BackendError
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.needs import Need
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.oracles.backends import BACKEND_OPTION, deadline, installed_backend, solve_model
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.runtime.clock import Clock

# A back end's entry this near a bound, in its own units, is taken to lie on it.
_AT_BOUND = 1e-7


class QpOracle(FnnqpOracle):
    """One solve of a model that is compiled once, with the box as its parameters.

    A back end's answer is only as good as its tolerances, so an active-set step finishes it. That
    costs little, and gives exact zeros and values that a proof can rest on.
    """

    summary = "a cvxpy solve for each set (option backend)"
    # A cvxpy expression is welcome under this name, and goes to ConvexOracle.
    needs = FnnqpOracle.needs - {Need.QUADRATIC} | {Need.CONIC}
    options = BACKEND_OPTION

    def __init__(self, loss: Quadratic, clock: Clock, backend: str = "CLARABEL") -> None:
        import cvxpy as cp

        super().__init__(loss, clock)
        self.backend = installed_backend(backend)
        scales = column_scales(self.Q)
        size = float(np.abs(self.p / scales).max()) or 1.0
        self._units = size / scales
        self._x = cp.Variable(loss.n)
        # Parameters cannot be infinite, so a switch of zero turns a bound off.
        self._sides = [(sign, cp.Parameter(loss.n), cp.Parameter(loss.n)) for sign in (-1.0, 1.0)]
        objective = (
            cp.quad_form(self._x, cp.psd_wrap(unit_diagonal(loss.Q))) + self.p / scales / size @ self._x
        )
        box = [cp.multiply(switch, self._x) <= limit for _, switch, limit in self._sides]
        self._model = cp.Problem(cp.Minimize(objective), box)

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        for (sign, switch, limit), bound in zip(self._sides, (lower, upper), strict=True):
            finite = np.isfinite(bound)
            switch.value, limit.value = sign * finite, np.where(finite, sign * bound / self._units, 1.0)
        try:
            solve_model(self._model, self.backend, **deadline(self.backend, self.clock))
        except BackendError:
            if self.calls == 1:  # later, it is one badly scaled box, which the active-set step can take
                raise
        self.clock.check()
        x = self.last_point if self._x.value is None else self._x.value * self._units
        near = _AT_BOUND * self._units
        x = np.where(x < lower + near, lower, np.where(x > upper - near, upper, x))
        return minimize_quadratic(self.Q, self.p, lower, upper, x, self.clock)
