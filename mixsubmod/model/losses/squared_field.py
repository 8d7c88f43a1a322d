"""A field whose misfit and roughness are both squares, as a quadratic."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.losses.base import Loss
from mixsubmod.model.losses.field import Field
from mixsubmod.model.losses.quadratic import Quadratic
from mixsubmod.model.structure import EIGENVALUE_TOLERANCE


class SquaredField(Quadratic):
    """Q is the smoothness times the graph's Laplacian, plus ½ on the diagonal for each observed sample."""

    is_nonnegative = True
    is_on_graph = True
    observed: np.ndarray | None

    @property
    def as_field(self) -> Field:
        raise NotImplementedError

    @property
    def _greatest_coupling(self) -> float:
        """The most that the couplings of one entry add up to."""
        raise NotImplementedError

    @property
    def has_sparse_Q(self) -> bool:
        return True

    @cached_property
    def positive_coupling(self) -> tuple[int, int] | None:
        return None

    @cached_property
    def dominance(self) -> tuple[np.ndarray, np.ndarray] | None:
        if self.observed is None:
            return np.ones(self.n), np.full(self.n, 0.5)
        return super().dominance

    @cached_property
    def is_ill_conditioned(self) -> bool:
        """Whether the misfits, which alone curve the loss along a constant x, drown in Q's diagonal."""
        observed_share = 1.0 if self.observed is None else float(self.observed.mean())
        return 0 < 0.5 * observed_share < EIGENVALUE_TOLERANCE * self._greatest_coupling

    def _curvatures_without_dominance(self) -> np.ndarray | None:
        """In a component of m entries with an observed one, x_j² <= (2 + m / least weight) · x'Qx.

        That is Cauchy and Schwarz's inequality along a path from j to the observed entry. Summing over j
        gives a curvature for all. Half of that is taken, and half of each misfit's own.
        """
        field = self.as_field
        if field.observed is None or not field.smoothness or not len(field.graph.weights):
            return None
        labels = connected_components(field.graph.adjacency, directed=False)[1]
        if not np.bincount(labels, field.observed).all():
            return None
        sizes = np.bincount(labels)[labels]
        least_weight = field.smoothness * field.graph.weights.min()
        return 0.5 / (sizes * (2.0 + sizes / least_weight)) + 0.25 * field.observed

    def with_accurate_origin(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, Quadratic]:
        """On a stiff field, the best constant of each component. A constant changes no roughness."""
        if not self.is_ill_conditioned:
            return super().with_accurate_origin(lower, upper)
        field = self.as_field
        count, labels = connected_components(field.graph.adjacency, directed=False)
        is_observed = np.ones(self.n) if field.observed is None else field.observed
        means = np.bincount(labels, field.samples) / np.maximum(np.bincount(labels, is_observed), 1)
        least, greatest = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(least, labels, lower)
        np.minimum.at(greatest, labels, upper)
        origin = np.clip(means, least, greatest)[labels]
        if not origin.any():
            return origin, self
        shifted = GraphDenoising(field.with_samples((field.samples - origin) * is_observed))
        shifted.Q = self.Q
        shifted.least_curvatures = self.least_curvatures
        return origin, shifted

    def plainest_form(self) -> Loss:
        return self


class GraphDenoising(SquaredField):
    """On any graph. Values come from the field itself, which has digits that Q lacks."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self.shape = field.shape
        self.observed = field.observed
        self.p = -field.samples
        self.constant = field.net_value_at_zero

    @property
    def as_field(self) -> Field:
        return self._field

    @property
    def _greatest_coupling(self) -> float:
        return self._field.smoothness * float(self._field.graph.degrees.max())

    @cached_property
    def Q(self) -> Matrix:
        field = self._field
        misfits = 0.5 if field.observed is None else 0.5 * field.observed
        Q = (
            sp.diags_array(misfits + field.smoothness * field.graph.degrees)
            - field.smoothness * field.graph.adjacency
        )
        Q = sp.csr_array(Q)
        Q.eliminate_zeros()
        return Q

    def value(self, x: np.ndarray) -> float:
        return self._field.value(x)

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        return self._field.net_value(x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._field.gradient(x)
