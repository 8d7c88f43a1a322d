"""The set function of a tiered penalty: the paper's theorem on a product of chains, with no grid."""

from collections.abc import Iterator

import numpy as np

from mixsubmod.model.penalties import Groups, Penalty, Tiers
from mixsubmod.oracles.base import Oracle, Steps
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.support_function import SupportFunction


class TierFunction(SupportFunction):
    """An element lets one entry pass one of its thresholds; the first n let each leave zero.

    An entry may rise to the first threshold whose element is missing. As H falls when boxes grow, that
    keeps it submodular on all sets, and a set with holes never beats the one without what lies above them.
    """

    has_tiers = True

    def __init__(
        self, oracle: Oracle, penalty: Penalty, lower: np.ndarray, upper: np.ndarray, monitor: Monitor
    ) -> None:
        self.n = len(upper)
        parts = getattr(penalty, "parts", [penalty])
        on_support = sum((part for part in parts if not part.is_tiered), Groups([], []))
        super().__init__(oracle, on_support, lower, upper, monitor)
        # Each element is an entry and a threshold, and maps to its own number.
        elements = {(entry, 0.0): entry for entry in range(self.n)}
        farthest = np.maximum(upper, -lower)
        payers, fees = [], []
        for group, threshold, fee in _fees(parts, self.n):
            passing = group[farthest[group] >= threshold].tolist()
            payers.append([elements.setdefault((entry, threshold), len(elements)) for entry in passing])
            fees.append(fee)
        self._owners = np.array([entry for entry, _ in elements])
        self._thresholds = np.array([threshold for _, threshold in elements])
        self._fees = Groups(payers, fees)
        self.size = len(elements)

    def box(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tops = np.full(self.n, np.inf)
        np.minimum.at(tops, self._owners[~chosen], self._thresholds[~chosen])
        return np.maximum(self.lower, -tops) + 0.0, np.minimum(self.upper, tops)

    def charge(self, chosen: np.ndarray) -> float:
        return super().charge(chosen[: self.n]) + self._fees.value(chosen)

    def charge_increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        increments, first = self._fees.increments(start, order), order < self.n
        increments[first] += self.penalty.increments(start[: self.n], order[first])
        return increments

    def coverage(self) -> None:
        return None

    def flip_bounds(self, chosen: np.ndarray) -> None:
        return None

    def used(self, x: np.ndarray) -> np.ndarray:
        return self.sizes(x) > 0

    def sizes(self, x: np.ndarray) -> np.ndarray:
        return np.abs(x)[self._owners] - self._thresholds

    def steps(self, start: np.ndarray, order: np.ndarray) -> Steps:
        end = start.copy()
        end[order] = True
        lower, upper = self.box(end)
        entries = self._owners[order]
        lows, highs = np.empty(len(order)), np.empty(len(order))
        for turn in reversed(range(len(order))):  # backwards, each step can only cut its entry's box
            entry, threshold = entries[turn], self._thresholds[order[turn]]
            lows[turn], highs[turn] = lower[entry], upper[entry]
            lower[entry], upper[entry] = max(lower[entry], -threshold) + 0.0, min(upper[entry], threshold)
        return Steps(entries, lows, highs)


def _fees(parts: list[Penalty], n: int) -> Iterator[tuple[np.ndarray, float, float]]:
    """Each positive fee of the tiered parts, after its group and its threshold."""
    for part in parts:
        if isinstance(part, Tiers):
            for group, thresholds, fees in zip(*part.schedule(n), strict=True):
                for threshold, fee in zip(thresholds[fees > 0], fees[fees > 0], strict=True):
                    yield group, threshold, fee
