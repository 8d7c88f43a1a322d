"""A cost for each nonzero entry."""

from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty
from mixsubmod.model.penalties.forms import ChainCosts, Coverage


class Cardinality(Penalty):
    r"""A charge for each nonzero entry: the ℓ0 penalty. S is the support.

    $$g(S) = \sum_{i \in S} \text{weight}_i$$

    Args:
        weight: One charge for all entries, or one for each; at least 0.
    """

    is_known_submodular = True

    def __init__(self, weight: Any) -> None:
        self.weight = real_array("Cardinality weight", weight)
        if (self.weight < 0).any():
            raise InputError(f"Cardinality weight must not be negative; got {self.weight.min():g}.")

    def _weights(self, n: int) -> np.ndarray:
        return self.weight.ravel() if self.weight.ndim else np.full(n, self.weight)

    def value(self, mask: np.ndarray) -> float:
        return float(self.weight.ravel() @ mask if self.weight.ndim else self.weight * np.count_nonzero(mask))

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return self._weights(len(start))[order]

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        return self._weights(len(mask))

    def chain_costs(self, n: int) -> ChainCosts:
        return ChainCosts(np.broadcast_to(self.weight.ravel(), n))

    def coverage(self, n: int) -> Coverage:
        nothing = np.zeros(0, dtype=np.int64)
        return Coverage.of(self._weights(n), nothing, nothing, np.zeros(0))

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> Penalty:
        weights = self.weight.ravel()[entries] if self.weight.ndim else self.weight
        return Cardinality(np.where(inside[entries], 0.0, weights))

    def check_shape(self, shape: tuple[int, ...]) -> None:
        if self.weight.shape not in ((), shape, (np.prod(shape),)):
            raise InputError(f"Cardinality weight has shape {self.weight.shape}, but the loss has {shape}.")
