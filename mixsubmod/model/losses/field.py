"""A misfit for each entry plus a roughness for each edge of a graph: the form that the methods read."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.graphs import Graph
from mixsubmod.model.losses import terms
from mixsubmod.model.losses.base import LocalModel, Loss, Submodularity, separable_falls
from mixsubmod.model.rounding import EPS

MISFITS = ("squared", "absolute", "huber", "poisson")
ROUGHNESSES = ("squared", "absolute")
# The roundings in one term, and in the pairwise sum of all.
_ROUNDINGS = 8


class Field(Loss):
    """Σ over the observed entries of misfit(x_j) + smoothness · Σ over the edges of weight · roughness(step).

    Net values count each misfit from its own minimum, so they are at least 0. Both kinds of term are convex,
    which makes the sum convex and submodular.

    Attributes:
        samples: The flat y, with 0 where none was observed.
        observed: A flat mask, or None if every sample was.
        misfit: One of `MISFITS`.
        roughness: One of `ROUGHNESSES`.
        smoothness: The weight of the roughness.
        graph: The edges.
        background: For the Poisson misfit, a flat vector, which may be a broadcast one; else None.
        delta: Where Huber's misfit turns linear.
    """

    is_nonnegative = True
    is_on_graph = True

    def __init__(
        self,
        shape: tuple[int, ...],
        samples: np.ndarray,
        observed: np.ndarray | None,
        misfit: str,
        roughness: str,
        smoothness: float,
        graph: Graph,
        background: np.ndarray | None = None,
        delta: float = 1.0,
    ) -> None:
        self.shape = shape
        self.samples = samples
        self.observed = observed
        self.misfit = misfit
        self.roughness = roughness
        self.smoothness = smoothness
        self.graph = graph
        self.background = background
        self.delta = delta

    @cached_property
    def _misfit(self) -> terms.Term:
        if self.misfit == "poisson":
            return terms.PoissonDeviance(self.samples)
        if self.misfit == "huber":
            return terms.Huber(self.delta)
        return terms.Squared(0.5) if self.misfit == "squared" else terms.Absolute()

    @cached_property
    def _roughness(self) -> terms.Term:
        return terms.Squared(1.0) if self.roughness == "squared" else terms.Absolute()

    def _residuals(self, x: np.ndarray) -> np.ndarray:
        """What the misfit takes: x - y, or the Poisson rate."""
        return x - self.samples if self.background is None else x + self.background

    def _where_observed(self, values: np.ndarray | float) -> np.ndarray:
        if self.observed is not None:
            return np.where(self.observed, values, 0.0)
        return values if isinstance(values, np.ndarray) else np.broadcast_to(values, self.n)

    def _weighted(self, values: np.ndarray | float) -> np.ndarray:
        return self.smoothness * values * self.graph.weights

    @cached_property
    def edge_weights(self) -> np.ndarray:
        """Each edge's weight times the smoothness."""
        return self._weighted(1.0)

    @cached_property
    def own_minimizers(self) -> np.ndarray:
        """Where each misfit alone is least, and 0 in a gap."""
        if self.background is None:
            return self.samples
        return self._where_observed(self.samples - self.background)

    # Values

    def misfits(self, x: np.ndarray) -> np.ndarray:
        """Each entry's net misfit."""
        return self._where_observed(self._misfit.values(self._residuals(x)))

    def roughnesses(self, x: np.ndarray) -> np.ndarray:
        """Each edge's weighted roughness."""
        return self._weighted(self._roughness.values(self.graph.differences(x)))

    def value(self, x: np.ndarray) -> float:
        return self.baseline + self.net_value(x)[0]

    @cached_property
    def baseline(self) -> float:
        return (
            float(np.sum(self.samples - xlogy(self.samples, self.samples)))
            if self.misfit == "poisson"
            else 0.0
        )

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        """The rounding includes what the floats nearest to a minimiser lose against it."""
        value = float(self.misfits(x).sum() + self.roughnesses(x).sum())
        size = value
        if self.background is not None:  # a deviance is a difference of terms as large as rate - count
            size += float(np.abs(self._where_observed(self._residuals(x) - self.samples)).sum())
        nearest_float = EPS**2 * float(x @ x) * (1 + 8 * self._greatest_weight)
        return value, _ROUNDINGS * EPS * size + nearest_float

    @cached_property
    def _greatest_weight(self) -> float:
        """Of the squares on an entry's edges. Under total variation, floats hold a plateau exactly."""
        if self.roughness == "absolute":
            return 0.0
        return self.smoothness * (1.0 if self.graph.grid else float(self.graph.degrees.max()))

    # Derivatives

    def gradient(self, x: np.ndarray) -> np.ndarray:
        edge_slopes = self._weighted(self._roughness.slopes(self.graph.differences(x)))
        gradient = self.graph.sums_at_ends(edge_slopes, -1.0)
        gradient += self._where_observed(self._misfit.slopes(self._residuals(x)))
        return gradient

    def misfit_curvatures(self, x: np.ndarray) -> np.ndarray:
        """Half the second derivative of each misfit, which is 0 where it is linear."""
        return self._where_observed(self._misfit.exact_curvatures(self._residuals(x)))

    def local_model(self, x: np.ndarray) -> LocalModel:
        """An entry that sits at kinks gets the slope that is left once it has to leave them."""
        residuals, steps = self._residuals(x), self.graph.differences(x)
        gradient = self.gradient(x)
        resistance = np.zeros(self.n)
        if self._misfit.has_kink:
            resistance += self._where_observed(1.0 * (residuals == 0))
        if self._roughness.has_kink:
            resistance += self.graph.sums_at_ends(self._weighted(1.0 * (steps == 0)), 1.0)
        gradient -= np.clip(gradient, -resistance, resistance)
        scale = self._typical_step
        curvatures = self.graph.sums_at_ends(self._weighted(self._roughness.curvatures(steps, scale)), 1.0)
        curvatures += self._where_observed(self._misfit.curvatures(residuals, scale))
        return LocalModel(gradient, curvatures)

    def hessian(self, x: np.ndarray, entries: np.ndarray) -> np.ndarray:
        """That of parabolas which follow each term, where a term has no second derivative."""
        graph, scale = self.graph, EPS**0.5 * self._typical_step
        edges = self._weighted(self._roughness.curvatures(graph.differences(x), scale))
        own = self._where_observed(self._misfit.curvatures(self._residuals(x), scale))
        couplings = Graph(self.n, graph.tails, graph.heads, edges).adjacency[entries][:, entries].toarray()
        return 2.0 * (np.diag((own + graph.sums_at_ends(edges, 1.0))[entries]) - couplings)

    @cached_property
    def _typical_step(self) -> float:
        least, greatest = self.sample_range
        return (greatest - least) or 1.0

    @cached_property
    def least_curvatures(self) -> np.ndarray | None:
        return np.full(self.n, 0.5) if self.misfit == "squared" and self.observed is None else None

    # Bounds

    @cached_property
    def sample_range(self) -> tuple[float, float]:
        """An interval around 0 that holds a minimiser of every box around 0.

        It spans each misfit's own minimiser. Clipping x to it raises no misfit, and lengthens no step.
        """
        best = self.own_minimizers
        return min(float(best.min()), 0.0), max(float(best.max()), 0.0)

    def least_values(self) -> np.ndarray | None:
        if self.background is None:
            return None
        return (
            -self.background if self.observed is None else np.where(self.observed, -self.background, -np.inf)
        )

    def floor(self, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
        """By the tangent at x, over the part of a box around 0 that lies within `sample_range`."""
        low, high = (np.clip(side, *self.sample_range) for side in (lower, upper))
        value, rounding = self.net_value(x)
        fall = separable_falls(self.gradient(x), self.least_curvatures, low - x, high - x).sum()
        return max(value - rounding - float(fall), 0.0)

    # Structure

    def submodularity(self, lower: np.ndarray, upper: np.ndarray) -> Submodularity:
        return Submodularity(True)

    @property
    def as_field(self) -> "Field":
        return self

    def rescaled(self, units: np.ndarray) -> Loss | None:
        if self.misfit == "poisson" or (units != -1).any():
            return None
        return self.with_samples(-self.samples)

    def with_samples(self, samples: np.ndarray) -> "Field":
        return self._with(self.shape, samples, self.observed, self.graph, self.background)

    def links(self) -> Matrix | None:
        if self.graph.grid and self.smoothness:
            return None
        return sp.csr_array(sp.eye_array(self.n) + (self.smoothness > 0) * self.graph.adjacency)

    def part(self, entries: np.ndarray) -> "Field":
        """The misfits of these entries, and the edges among them."""
        return self.at(entries).padded(self.graph.induced(entries))

    def at(self, entries: np.ndarray) -> "Field":
        """The misfits of these entries, which may repeat, and no edges."""
        observed = None if self.observed is None else self.observed[entries]
        background = None if self.background is None else self.background[entries]
        no_ends = np.zeros(0, dtype=np.int64)
        graph = Graph(len(entries), no_ends, no_ends, np.zeros(0))
        return self._with((len(entries),), self.samples[entries], observed, graph, background)

    def padded(self, graph: Graph) -> "Field":
        """The same misfits on another graph. Any further entries of it have a misfit that is least at 0."""

        def longer(values: np.ndarray, fill: float | bool) -> np.ndarray:
            return np.concatenate([values, np.full(graph.n - self.n, fill)])

        observed = None if self.observed is None else longer(self.observed, True)
        background = None if self.background is None else longer(self.background, 0.0)
        return self._with((graph.n,), longer(self.samples, 0.0), observed, graph, background)

    def net_value_outside_parts(self) -> float:
        return 0.0

    def _with(
        self,
        shape: tuple[int, ...],
        samples: np.ndarray,
        observed: np.ndarray | None,
        graph: Graph,
        background: np.ndarray | None,
    ) -> "Field":
        kind = self.misfit, self.roughness, self.smoothness
        return Field(shape, samples, observed, *kind, graph, background, self.delta)
