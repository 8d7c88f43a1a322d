"""The `qp` oracle for a ConvexLoss: a conic solve, whose duality gap and residual are its error."""

import warnings

import numpy as np

from mixsubmod.minimizers.monitor import Clock
from mixsubmod.model.convex_loss import ConvexLoss
from mixsubmod.model.errors import BackendError, UnboundedError
from mixsubmod.oracles.backends import installed_backend
from mixsubmod.oracles.inexact import Certified, InexactOracle, conic_options

_ACCURACIES = (1e-12, 1e-9, 1e-7)
# Only Clarabel's dual value is read. This is the error assumed of other back ends, as a share of the unit.
_UNREAD_ERROR = 1e-4
_AT_BOUND = (1e-4, 1e-6, 1e-9)
_RESCALINGS = 4


class ConvexOracle(InexactOracle):
    """One model, compiled once, for every box within `lower` and `upper`."""

    def __init__(
        self, loss: ConvexLoss, clock: Clock, lower: np.ndarray, upper: np.ndarray, backend: str = "CLARABEL"
    ) -> None:
        import cvxpy as cp

        super().__init__(loss.n, clock)
        self.loss, self.backend, self._whole = loss, installed_backend(backend), (lower, upper)
        self._size, self._at_zero = loss.natural_size(lower, upper), loss.value(np.zeros(loss.n))
        self._unit = 0.0
        # A pinned entry is multiplied by zero, since bounds that meet would leave the model no interior.
        self._z, self._stretch = cp.Variable(loss.n), cp.Parameter(loss.n, nonneg=True)
        self._sides = [(sign, cp.Parameter(loss.n), cp.Parameter(loss.n)) for sign in (-1.0, 1.0)]
        self._box = [cp.multiply(switch, self._z) <= limit for _, switch, limit in self._sides]

    def _compile(self, unit: float) -> None:
        import cvxpy as cp

        objective = self.loss.build(cp.multiply(self._stretch, self._z)) / unit
        self._unit, self._model = unit, cp.Problem(cp.Minimize(cp.sum(objective)), self._box)

    def _calibrate(self) -> None:
        """Back ends have absolute tolerances, so scale the objective to what the loss can gain."""
        probes = (np.clip(sign * self._size, *self._whole) for sign in (-1.0, 1.0))
        changes = [abs(self.loss.change(probe)) for probe in probes]
        unit = max((change for change in changes if change < np.inf), default=0.0) or 1.0
        for _ in range(_RESCALINGS):
            self._compile(unit)
            gain = -self._solved(*self._whole).value
            if gain <= 1e-9 * unit or 0.1 < gain / unit < 10:
                return
            unit = gain

    def _certify(self, lower: np.ndarray, upper: np.ndarray) -> Certified:
        if not (lower < upper).any():
            return Certified(0.0, np.zeros(len(lower)), 0.0)
        if not self._unit:
            self._calibrate()
        return self._solved(lower, upper)

    def _solved(self, lower: np.ndarray, upper: np.ndarray) -> Certified:
        pinned = lower == upper
        self._stretch.value = np.where(pinned, 0.0, np.minimum(self._size, upper - lower))
        for (sign, switch, limit), bound in zip(self._sides, (lower, upper), strict=True):
            # Parameters cannot be infinite, so a switch of zero turns a bound off. Far ones are scaled down.
            reach = np.divide(sign * bound, self._stretch.value, out=np.ones(len(bound)), where=~pinned)
            switch.value, limit.value = sign / np.maximum(reach, 1.0), np.minimum(reach, 1.0)
        best = None
        for accuracy in _ACCURACIES:
            floor = self._conic_floor(accuracy)
            if floor is not None:
                value, x = self._snapped(self._z.value * self._stretch.value, lower, upper)
                # A feasible value below the floor shows how far off the back end's numbers are.
                found = Certified(value, x, value - abs(value - floor))
                best = found if best is None or value - found.floor < best.value - best.floor else best
                if best.value - best.floor < 1e3 * accuracy * self._unit:
                    break
            self.clock.check()
        if best is None:
            raise BackendError(
                f"The back end {self.backend} could not minimise the ConvexLoss (status {self._model.status}). "
                "Scale its data to about 1, give finite bounds, or try another backend."
            )
        return best

    def _conic_floor(self, accuracy: float) -> float | None:
        """Solve the model. Returns its bound on f - f(0), or None if there is no usable answer."""
        import cvxpy as cp

        model, options = self._model, conic_options(self.backend, accuracy, self.clock)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                data, chain, inverse = model.get_problem_data(self.backend, solver_opts=options)
            except cp.SolverError:
                raise BackendError(f"The back end {self.backend} cannot take this ConvexLoss.") from None
            try:
                raw = chain.solve_via_data(model, data, solver_opts=options)
                model.unpack_results(raw, chain, inverse)
            except cp.SolverError:
                return None
        if model.status == cp.UNBOUNDED:
            raise UnboundedError("The ConvexLoss is unbounded below. Give finite bounds.")
        if model.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        error = _UNREAD_ERROR * max(1.0, abs(model.solution.opt_val))
        if self.backend == "CLARABEL":
            # A dual point that misses its equations by r proves its value only up to r'x.
            point = np.array(raw.x)
            residual = data["c"] + data["A"].T @ np.array(raw.z) + (data["P"] @ point if "P" in data else 0)
            error = abs(raw.obj_val - raw.obj_val_dual) + np.abs(residual) @ np.maximum(np.abs(point), 1.0)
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
