"""The screening bounds of a field: the roughness is the quadratic part, and the misfit joins the rule."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.misfits import ABSOLUTE, HUBER, POISSON, Misfit
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.losses.field import Field
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import TINY
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.screening.bounds import Dominance, Known, ScreeningBounds

_KINDS = {"absolute": ABSOLUTE, "huber": HUBER, "poisson": POISSON}


class SubmodularQuadratic(Quadratic):
    """x'Qx + p'x for a symmetric sparse Q that is known to be convex and submodular."""

    def __init__(self, Q: sp.csr_array, p: np.ndarray) -> None:
        self._matrix = Q
        self.p = p
        self.constant = 0.0
        self.shape = (len(p),)
        self.is_convex = True
        self.positive_coupling = None


class FieldBounds(ScreeningBounds):
    """They start from the range of the samples."""

    misfit: Misfit

    def __init__(self, problem: Problem, clock: Clock) -> None:
        field = problem.loss.as_field
        assert field is not None
        self.field = field
        least, greatest = self.field.sample_range
        low, high = np.maximum(problem.lower, least), np.minimum(problem.upper, greatest)
        super().__init__(problem, clock, Known(low, high, np.zeros(problem.n, dtype=bool)))
        self.misfit = _misfit_of(self.field)
        self.dominance = Dominance(np.ones(problem.n), np.zeros(problem.n))

    @cached_property
    def loss(self) -> Quadratic:
        graph = self.field.graph
        Q = sp.csr_array(sp.diags_array(graph.degrees) - graph.adjacency)
        Q.data *= self.field.smoothness
        loss = SubmodularQuadratic(Q, np.zeros(graph.n))
        loss.dominance = None
        return loss

    @cached_property
    def stiffness(self) -> float:
        return typical_stiffness(self.field)

    def rounding(self) -> float:
        return max(self.field.net_value(end)[1] for end in (self.low, self.high))


def typical_stiffness(field: Field) -> float:
    """Q's diagonal over the misfit's typical curvature, which takes the place of the margins."""
    samples = field.samples if field.observed is None else field.samples[field.observed]
    if field.misfit == "huber" or not len(samples):
        inverse_curvature = 2.0
    elif field.misfit == "poisson":  # twice a typical count where the signal is
        inverse_curvature = 2.0 * float(samples @ samples) / max(float(samples.sum()), TINY)
    else:
        inverse_curvature = 2.0 * float(samples.std())
    mean_degree = 2.0 * float(field.graph.weights.sum()) / field.n
    return 1.0 + field.smoothness * mean_degree * inverse_curvature


def _misfit_of(field: Field) -> Misfit:
    """With one type for each array, so that the kernels are compiled once."""
    background = 0.0 if field.background is None else field.background
    observed = True if field.observed is None else field.observed
    return Misfit(
        _KINDS[field.misfit],
        y=np.array(field.samples, dtype=float),
        background=np.full(field.n, background, dtype=float),
        observed=np.full(field.n, observed, dtype=bool),
        delta=float(field.delta),
    )
