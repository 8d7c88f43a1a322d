"""Test a set function for monotonicity and submodularity."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

MAX_ENUMERATED = 16
SAMPLES = 1500
# On many entries, fewer samples are drawn: enough to hold this many entries in all, and at least this many.
_SAMPLED_ENTRIES = 20_000_000
_LEAST_SAMPLES = 20
# A difference below this share of the values is put down to their rounding.
_ROUNDING = 1e-13

SetValue = Callable[[np.ndarray], float]
# A set and two entries, of which the second adds more once the first has joined.
Witness = tuple[list[int], int, int]


class Audit(NamedTuple):
    """Witnesses against a penalty: a set and an entry, and a set and two entries."""

    not_monotone: tuple[list[int], int] | None = None
    not_submodular: Witness | None = None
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
    for _ in range(min(SAMPLES, max(_LEAST_SAMPLES, _SAMPLED_ENTRIES // n))):
        order = random.permutation(n)
        entry = int(order[-1])
        # Half of the sizes are near the ends, where uniform draws would seldom fall.
        ends = [int(n ** random.random()) - 1, n - int(n ** random.random())]
        sizes = sorted(random.choice([*ends, *random.integers(n, size=2)], 2, replace=False))
        small, large = (_without_and_with(value, n, order[:size], entry) for size in sizes)
        for size, pair in zip(sizes, (small, large), strict=True):
            if not_monotone is None and _falls(pair[0], pair[1]):
                not_monotone = sorted(order[:size].tolist()), entry
        if not_submodular is None and _adds_more(small, large):
            not_submodular = witness_between(value, n, order[: sizes[1]], sizes[0], entry)
    return Audit(not_monotone, not_submodular, sampled=True)


def witness_between(value: SetValue, n: int, members: np.ndarray, size: int, entry: int) -> Witness | None:
    """If the entry adds more to all `members` than to the first `size`, bisect for the one to blame."""
    low, high = size, len(members)
    small = _without_and_with(value, n, members[:low], entry)
    if not _adds_more(small, _without_and_with(value, n, members, entry)):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        between = _without_and_with(value, n, members[:middle], entry)
        if _adds_more(small, between):
            high = middle
        else:
            low, small = middle, between
    return sorted(members[:low].tolist()), int(members[low]), int(entry)


def _without_and_with(value: SetValue, n: int, members: np.ndarray, entry: int) -> np.ndarray:
    mask = np.zeros(n, dtype=bool)
    mask[members] = True
    without = value(mask)
    mask[entry] = True
    return np.array([without, value(mask)])


def _adds_more(small: np.ndarray, large: np.ndarray) -> bool:
    return bool(_falls(small[0] + large[1], small[1] + large[0]))
