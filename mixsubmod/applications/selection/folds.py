"""Ways to part the rows into those that a model is fitted on and those that are held out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.data import Data
from mixsubmod.model.errors import InputError

# The share of different rows in a bootstrap sample. The bootstrap's repeated rows would make noise look real.
RESAMPLE_SHARE = 0.632


class Split(NamedTuple):
    """Positions of rows."""

    train: np.ndarray
    test: np.ndarray


class Fold(NamedTuple):
    """The rows themselves."""

    train: Data
    test: Data


def shuffled_splits(rows: int, count: int, classes: np.ndarray | None = None) -> list[Split]:
    """The same splits on every run. Each of the `classes` is dealt out evenly among them."""
    if count > rows:
        raise InputError(f"{count:,} folds need at least as many rows, but there are {rows:,}.")
    places = np.random.default_rng(0).permutation(rows)
    if classes is not None:
        places = np.lexsort((places, classes)).argsort()
    return _splits(places % count, count)


def grouped_splits(groups: np.ndarray, count: int) -> list[Split]:
    """Splits that keep each group whole. `groups` numbers them from 0."""
    sizes = np.bincount(groups)
    if count > len(sizes):
        raise InputError(f"{count:,} folds need at least as many groups, but `cv_group` has {len(sizes):,}.")
    shuffled = np.random.default_rng(0).permutation(len(sizes))
    largest_first = shuffled[np.argsort(-sizes[shuffled], kind="stable")]
    fold_sizes = np.zeros(count, dtype=int)
    fold_of_group = np.zeros(len(sizes), dtype=int)
    for group in largest_first:
        smallest = fold_sizes.argmin()
        fold_of_group[group] = smallest
        fold_sizes[smallest] += sizes[group]
    return _splits(fold_of_group[groups], count)


def resamples(groups: np.ndarray, count: int) -> Iterator[Split]:
    """Random subsets of whole groups, the same ones on every run. A row may be a group of its own."""
    random = np.random.default_rng(0)
    group_count = int(groups.max()) + 1
    for _ in range(count):
        drawn = random.permutation(group_count) < round(RESAMPLE_SHARE * group_count)
        yield Split(np.flatnonzero(drawn[groups]), np.flatnonzero(~drawn[groups]))


def _splits(fold_of_row: np.ndarray, count: int) -> list[Split]:
    return [
        Split(np.flatnonzero(fold_of_row != fold), np.flatnonzero(fold_of_row == fold))
        for fold in range(count)
    ]
