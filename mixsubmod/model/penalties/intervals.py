"""The paper's denoising penalty."""

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.penalties.base import Penalty, join_times, require_series
from mixsubmod.model.penalties.forms import ChainCosts, Coverage
from mixsubmod.model.penalties.groups import Covering


class Intervals(Penalty):
    r"""The paper's denoising penalty, which favours a few unbroken runs in a series. S is the support.

    $$g(S) = \text{weight} \cdot (|S| + \text{number of runs in } S)$$

    A run is a maximal set of consecutive indices: {2, 3, 4, 7} has two.

    Args:
        weight: The charge for each nonzero entry, and for each run; at least 0.
    """

    is_known_submodular = True

    def __init__(self, weight: float) -> None:
        self.weight = real_number("Intervals weight", weight, minimum=0.0)

    def value(self, mask: np.ndarray) -> float:
        return self.weight * float(2 * np.count_nonzero(mask) - np.count_nonzero(mask[1:] & mask[:-1]))

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        times = np.append(join_times(start, order), len(order))  # the extra place serves as both ends
        now = np.arange(len(order))
        return self.weight * (2.0 - (times[order - 1] < now) - (times[order + 1] < now))

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        padded = np.pad(mask, 1).view(np.int8)
        return self.weight * (2 - padded[:-2] - padded[2:])

    def chain_costs(self, n: int) -> ChainCosts:
        return ChainCosts(np.broadcast_to(self.weight, n), run=self.weight)

    def coverage(self, n: int) -> Coverage:
        # A run of k entries touches k + 1 windows of two neighbours, counting those over the ends.
        sizes = np.concatenate([[1], np.full(n - 1, 2), [1]])
        return Coverage.of(np.zeros(n), sizes, np.repeat(np.arange(n), 2), np.full(n + 1, self.weight))

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> Penalty:
        return Covering(self.coverage(len(inside)).restricted(inside, entries))

    def check_shape(self, shape: tuple[int, ...]) -> None:
        require_series("Intervals", shape)
