"""Test a set function for monotonicity and submodularity."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

MAX_ENUMERATED = 16
SAMPLES = 1500
_ROUNDING = 1e-13

SetValue = Callable[[np.ndarray], float]


class Audit(NamedTuple):
    """Witnesses against a penalty: a set and an entry, and a set and two entries."""

    not_monotone: tuple[list[int], int] | None = None
    not_submodular: tuple[list[int], int, int] | None = None
    sampled: bool = False


def audit_penalty(value: SetValue, n: int) -> Audit:
    """Try every set up to `MAX_ENUMERATED` entries, and a seeded sample beyond."""
    return _enumerated(value, n) if n <= MAX_ENUMERATED else _sampled(value, n)


def _falls(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    return before - after > _ROUNDING * (np.abs(before) + np.abs(after))


def _enumerated(value: SetValue, n: int) -> Audit:
    codes = np.arange(2**n)
    masks = (codes[:, None] >> np.arange(n) & 1).astype(bool)
    values = np.array([value(mask) for mask in masks])
    not_monotone = not_submodular = None
    for i in range(n):
        bad = np.flatnonzero(_falls(values, values[codes | 1 << i]))
        if len(bad):
            not_monotone = np.flatnonzero(masks[bad[0]]).tolist(), i
            break
    for i, j in combinations(range(n), 2):
        sets = codes[~masks[:, i] & ~masks[:, j]]
        together = values[sets] + values[sets | 1 << i | 1 << j]
        bad = sets[_falls(together, values[sets | 1 << i] + values[sets | 1 << j])]
        if len(bad):
            not_submodular = np.flatnonzero(masks[bad[0]]).tolist(), i, j
            break
    return Audit(not_monotone, not_submodular)


def _sampled(value: SetValue, n: int) -> Audit:
    """Compare an entry's marginal cost on a set and on a larger one, which covers many pairs at once."""
    random = np.random.default_rng(0)
    not_monotone = not_submodular = None

    def values(members: np.ndarray, entry: int) -> np.ndarray:
        mask = np.zeros(n, dtype=bool)
        mask[members] = True
        without = value(mask)
        mask[entry] = True
        return np.array([without, value(mask)])

    def rises(small: np.ndarray, large: np.ndarray) -> bool:
        return bool(_falls(small[0] + large[1], small[1] + large[0]))

    for _ in range(min(SAMPLES, max(20, 2 * 10**7 // n))):
        *_, entry = order = random.permutation(n)
        # Half of the sizes are near the ends, where uniform draws would seldom fall.
        ends = [int(n ** random.random()) - 1, n - int(n ** random.random())]
        low, high = sorted(random.choice([*ends, *random.integers(n, size=2)], 2, replace=False))
        small, large = values(order[:low], entry), values(order[:high], entry)
        for size, pair in ((low, small), (high, large)):
            if not_monotone is None and _falls(pair[0], pair[1]):
                not_monotone = sorted(order[:size].tolist()), int(entry)
        if not_submodular is None and rises(small, large):
            while high - low > 1:  # narrow down to the one entry that raises the marginal cost
                size = (low + high) // 2
                middle = values(order[:size], entry)
                if rises(small, middle):
                    high = size
                else:
                    low, small = size, middle
            not_submodular = sorted(order[:low].tolist()), int(order[low]), int(entry)
    return Audit(not_monotone, not_submodular, sampled=True)
