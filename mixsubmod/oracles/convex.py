"""The `qp` oracle for a ConvexLoss: a conic solve, whose duality gap and residual are its error."""

from itertools import product
from typing import Any

import numpy as np

from mixsubmod.model.convex_loss import ConvexLoss
from mixsubmod.model.errors import BackendError, UnboundedError
from mixsubmod.model.losses.base import Fit
from mixsubmod.oracles.backends import installed_backend, solve_conic
from mixsubmod.oracles.inexact import InexactOracle
from mixsubmod.runtime.clock import Clock

# Accuracies to ask for, and whether to take the short steps that stall less on exponential cones.
_ATTEMPTS = ((1e-12, False), (1e-12, True), (1e-9, False), (1e-7, True))
# Only Clarabel's dual value is read. This is the error assumed of other back ends, as a share of the unit.
_UNREAD_ERROR = 1e-4
# Entries below these shares of their scale are set to zero, if that costs nothing.
_AT_BOUND = (1e-4, 1e-6, 1e-9)
# The moves of single entries, as shares of their scale, that test the back end's bound.
_PROBES = (-0.3, -1e-3, 1e-3, 0.3)
# The objective is scaled again, at most this often, while its minimum exceeds this many units.
_RESCALINGS = 4
_WELL_SCALED = 10


class ConvexOracle(InexactOracle):
    """One model, compiled once, for every box within `lower` and `upper`."""

    def __init__(
        self, loss: ConvexLoss, clock: Clock, lower: np.ndarray, upper: np.ndarray, backend: str = "CLARABEL"
    ) -> None:
        import cvxpy as cp

        super().__init__(loss.n, clock)
        self.loss = loss
        self.backend = installed_backend(backend)
        self._whole = (lower, upper)
        self._at_zero = loss.value(np.zeros(loss.n))
        self._unit = 0.0
        # A pinned entry is multiplied by zero, since bounds that meet would leave the model no interior.
        self._z, self._stretch = cp.Variable(loss.n), cp.Parameter(loss.n, nonneg=True)
        self._sides = [(sign, cp.Parameter(loss.n), cp.Parameter(loss.n)) for sign in (-1.0, 1.0)]
        self._box = [cp.multiply(switch, self._z) <= limit for _, switch, limit in self._sides]

    def notes(self, tolerance: float) -> dict[str, Any]:
        return super().notes(tolerance) | {"loss_sampled": True}

    def _compile(self, unit: float) -> None:
        import cvxpy as cp

        objective = self.loss.build(cp.multiply(self._stretch, self._z)) / unit
        self._unit, self._model = unit, cp.Problem(cp.Minimize(cp.sum(objective)), self._box)

    def _calibrate(self) -> None:
        """Back ends have absolute tolerances, so scale the objective to what the loss can gain."""
        self._sizes, self._gain = self.loss.scaling(*self._whole, self.clock.check)
        probes = (np.clip(sign * self._sizes, *self._whole) for sign in (-1.0, 1.0))
        changes = [abs(self.loss.change(probe)) for probe in probes]
        unit = self._gain or max((change for change in changes if change < np.inf), default=0.0) or 1.0
        for _ in range(_RESCALINGS):
            self._compile(unit)
            found = self._solved(*self._whole)
            if -found.value < _WELL_SCALED * unit:
                break
            unit = -found.value
        self._verify(found)

    def _verify(self, found: Fit) -> None:
        """Badly scaled data can fool a back end's own tests, so look for a point below its bound."""
        least = min(found.value, -self._gain)
        for entry, step in product(np.flatnonzero(self._sizes), _PROBES):
            self.clock.check()
            probe = found.x.copy()
            probe[entry] += step * self._sizes[entry]
            least = min(least, self.loss.change(np.clip(probe, *self._whole)))
        if least < found.floor - 1e-10 * self._unit - 1e-14 * abs(self._at_zero):
            raise BackendError(
                f"The back end {self.backend} missed the minimum of the ConvexLoss. Scale the entries of x, "
                "and the data in the expression, to about 1."
            )

    def _certify(self, lower: np.ndarray, upper: np.ndarray) -> Fit:
        if not (lower < upper).any():
            return Fit(0.0, np.zeros(len(lower)), 0.0)
        if not self._unit:
            self._calibrate()
        return self._solved(lower, upper)

    def _solved(self, lower: np.ndarray, upper: np.ndarray) -> Fit:
        pinned = lower == upper
        self._stretch.value = np.where(pinned, 0.0, np.minimum(self._sizes, upper - lower))
        for (sign, switch, limit), bound in zip(self._sides, (lower, upper), strict=True):
            # Parameters cannot be infinite, so a switch of zero turns a bound off. Far ones are scaled down.
            reach = np.divide(sign * bound, self._stretch.value, out=np.ones(len(bound)), where=~pinned)
            switch.value, limit.value = sign / np.maximum(reach, 1.0), np.minimum(reach, 1.0)
        best = None
        for accuracy, cautious in _ATTEMPTS:
            floor = self._conic_floor(accuracy, cautious)
            if floor is not None:
                value, x = self._snapped(self._z.value * self._stretch.value, lower, upper)
                # A feasible value below the floor shows how far off the back end's numbers are.
                found = Fit(value, x, value - abs(value - floor))
                best = found if best is None or value - found.floor < best.value - best.floor else best
                if best.value - best.floor < 100 * accuracy * self._unit:
                    break
            self.clock.check()
        if best is None:
            raise BackendError(
                f"The back end {self.backend} failed on the ConvexLoss (status {self._model.status}). "
                "Scale its data to about 1, give finite bounds, or try another backend."
            )
        return best

    def _conic_floor(self, accuracy: float, cautious: bool) -> float | None:
        """Solve the model. Returns its bound on f - f(0), or None if there is no usable answer."""
        import cvxpy as cp

        model = self._model
        if not (solved := solve_conic(model, self.backend, accuracy, self.clock, cautious)):
            return None
        data, raw = solved
        if model.status == cp.UNBOUNDED:
            raise UnboundedError("The ConvexLoss is unbounded below. Give finite bounds.")
        if model.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        error = _UNREAD_ERROR * max(1.0, abs(model.solution.opt_val))
        if self.backend == "CLARABEL":
            error = _clarabel_error(data, raw)
        return (model.solution.opt_val - error) * self._unit - self._at_zero

    def _snapped(self, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        """An interior-point answer stops just short of zero. Go the rest of the way where that is free."""
        x = np.clip(x, lower, upper)
        value = self.loss.change(x)
        for share in _AT_BOUND:
            snapped = np.where(np.abs(x) < share * self._stretch.value, 0.0, x)
            if (snapped_value := self.loss.change(snapped)) <= value + 1e-13 * self._unit:
                value, x = snapped_value, snapped
                break
        return (value, x) if value < 0 else (0.0, np.zeros(len(x)))


def _clarabel_error(data: Any, answer: Any) -> float:
    """The duality gap, and r'x for a dual point that misses its equations by r."""
    point = np.array(answer.x)
    residual, sizes = data["c"] + data["A"].T @ np.array(answer.z), np.maximum(np.abs(point), 1.0)
    if "P" in data:
        curvature = data["P"].diagonal()
        residual += data["P"] @ point
        sizes[curvature > 0] = np.maximum(np.abs(point)[curvature > 0], curvature[curvature > 0] ** -0.5)
    return float(abs(answer.obj_val - answer.obj_val_dual) + np.abs(residual) @ sizes)
