"""The paper's regression penalty."""

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.penalties.base import Penalty, require_series
from mixsubmod.model.penalties.forms import ChainCosts, Coverage

# The coverage form has n² members.
MAX_COVERAGE_ENTRIES = 3000


class Range(Penalty):
    r"""The paper's regression penalty, which favours nonzero entries that lie close together in a series.

    $$g(S) = \text{weight} \cdot (n - 1 + \max S - \min S + |S|), \quad g(\emptyset) = 0$$

    S is the support, and n the number of entries.

    Args:
        weight: The factor of the whole charge; at least 0.
    """

    is_known_submodular = True

    def __init__(self, weight: float) -> None:
        self.weight = real_number("Range weight", weight, minimum=0.0)

    def value(self, mask: np.ndarray) -> float:
        chosen = np.flatnonzero(mask)
        return (
            self.weight * float(len(mask) - 1 + chosen[-1] - chosen[0] + len(chosen)) if len(chosen) else 0.0
        )

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        chosen, steps = np.flatnonzero(start), np.ones(len(order))
        if len(chosen):
            first, last = chosen[:1], chosen[-1:]
        else:
            first = last = order[:1]
            steps[:1] += len(start) - 1
        highest = np.maximum.accumulate(np.concatenate([last, order]))
        lowest = np.minimum.accumulate(np.concatenate([first, order]))
        return self.weight * (steps + np.diff(highest - lowest))

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        n, chosen = len(mask), np.flatnonzero(mask)
        if not len(chosen):
            return np.full(n, self.weight * n)
        places = np.arange(n)
        widening = np.maximum(chosen[0] - places, 0) + np.maximum(places - chosen[-1], 0)
        if len(chosen) == 1:
            widening[chosen] = n - 1
        else:
            widening[chosen[[0, -1]]] = chosen[1] - chosen[0], chosen[-1] - chosen[-2]
        return self.weight * (1.0 + widening)

    def chain_costs(self, n: int) -> ChainCosts:
        if n == 1:
            return ChainCosts(np.full(n, self.weight))
        return ChainCosts(np.broadcast_to(self.weight, n), span=self.weight, opening=self.weight * (n - 2))

    def coverage(self, n: int) -> Coverage | None:
        if n > MAX_COVERAGE_ENTRIES:
            return None
        # S touches n - 1 - min S of the proper prefixes, and max S of the proper suffixes.
        lengths = np.arange(1, n)
        prefixes = np.tril_indices(n - 1)[1]
        members = np.concatenate([prefixes, np.triu_indices(n - 1)[1] + 1])
        sizes = np.concatenate([lengths, lengths[::-1]])
        return Coverage.of(np.full(n, self.weight), sizes, members, np.full(2 * n - 2, self.weight))

    def check_shape(self, shape: tuple[int, ...]) -> None:
        require_series("Range", shape)
