"""The fit of a field on a box, with a floor that is tight for every misfit and roughness."""

import numpy as np

from mixsubmod.model.losses.field import Field
from mixsubmod.oracles.field_duals import Box, FieldFit, dual_floor, finite_box
from mixsubmod.oracles.field_entries import misfit_of
from mixsubmod.oracles.field_smooth import SmoothDescent
from mixsubmod.oracles.field_variation import minimize_variation
from mixsubmod.runtime.clock import Clock

# A fit is done once its gap is within this many roundings of its value, which even a proof with no
# charges accepts.
_TIGHT_ROUNDINGS = 5


class FieldFitter:
    """Fits one field on any number of boxes, each of which holds 0."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.misfit = misfit_of(field)
        self._descent = SmoothDescent(field, self.misfit) if field.roughness == "squared" else None

    def fit(self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock) -> FieldFit:
        box = finite_box(self.field, lower, upper)
        if self._descent is None:
            return self._certified(box, *minimize_variation(self.field, self.misfit, box, clock))[0]
        best = None
        for x, duals in self._descent.iterates(box, start, clock):
            fit, rounding = self._certified(box, x, duals)
            best = fit if best is None or fit.floor >= best.floor else best._replace(value=fit.value, x=x)
            if best.value - best.floor <= _TIGHT_ROUNDINGS * rounding:
                break
        assert best is not None
        return best

    def _certified(self, box: Box, x: np.ndarray, duals: np.ndarray) -> tuple[FieldFit, float]:
        """The fit, and the rounding in its value."""
        value, rounding = self.field.net_value(x)
        floor = min(dual_floor(self.field, self.misfit, box, duals, x), value) - rounding
        return FieldFit(value, x, max(floor, 0.0), duals), rounding
