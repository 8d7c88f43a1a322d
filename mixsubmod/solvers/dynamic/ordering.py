"""Find out whether a sparse symmetric matrix is a forest, and number its entries for the program."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.dynamic.terms import NO_PARENT

_UNSEEN = -2


class Ordering(NamedTuple):
    """Place k holds the entry `entries[k]`. The other fields go by places too.

    Each subtree is a range of places that ends with its root and begins with its largest branch. So few
    messages wait at any time.
    """

    entries: np.ndarray
    parents: np.ndarray
    couplings: np.ndarray  # the matrix's entry between each place and its parent; 0 at a root


def forest_ordering(matrix: sp.csr_array) -> Ordering | None:
    """None if the entries off the diagonal make a cycle."""
    n = matrix.shape[0]
    search = Ordering(np.empty(n, dtype=np.int64), np.empty(n, dtype=np.int64), np.zeros(n))
    rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), np.array(matrix.data, dtype=float)
    if not _search_breadth_first(*rows, np.full(n, _UNSEEN), search):
        return None
    places = np.empty(n, dtype=np.int64)
    _place_subtrees(search.parents, np.ones(n, dtype=np.int64), np.zeros(n, dtype=np.int64), places)
    ordering = Ordering(*(np.empty_like(field) for field in search))
    ordering.entries[places] = search.entries
    ordering.parents[places] = np.where(search.parents == NO_PARENT, NO_PARENT, places[search.parents])
    ordering.couplings[places] = search.couplings
    return ordering


@kernel(allocates=False)
def _search_breadth_first(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, reached_from: np.ndarray, search: Ordering
) -> bool:
    """Fill in `search` in the order in which the entries are reached. False at the first cycle."""
    reached = 0
    root = 0
    for place in range(len(reached_from)):
        if place == reached:
            while reached_from[root] != _UNSEEN:
                root += 1
            reached_from[root] = NO_PARENT
            search.entries[place] = root
            search.parents[place] = NO_PARENT
            reached += 1
        entry = search.entries[place]
        for cell in range(starts[entry], starts[entry + 1]):
            other = columns[cell]
            if values[cell] == 0 or other == entry or other == reached_from[entry]:
                continue
            if reached_from[other] != _UNSEEN:
                return False
            reached_from[other] = entry
            search.entries[reached] = other
            search.parents[reached] = place
            search.couplings[reached] = values[cell]
            reached += 1
    return True


@kernel(allocates=False)
def _place_subtrees(parents: np.ndarray, sizes: np.ndarray, largest: np.ndarray, places: np.ndarray) -> None:
    """Give each entry the last place of its subtree's range. Parents come before their children here.

    `sizes` starts as ones, and `largest`, which gets each entry's largest child, as zeros.
    """
    for entry in range(len(parents) - 1, -1, -1):
        parent = parents[entry]
        if parent != NO_PARENT:
            sizes[parent] += sizes[entry]
            if largest[parent] == 0 or sizes[entry] > sizes[largest[parent]]:
                largest[parent] = entry

    # Siblings follow one another. They fill their parent's range from its end; the largest takes its start.
    free = 0
    for entry in range(len(parents)):
        parent = parents[entry]
        if parent == NO_PARENT:
            places[entry] = entry + sizes[entry] - 1
            continue
        if parent != parents[entry - 1]:
            free = places[parent] - 1
        if entry == largest[parent]:
            places[entry] = places[parent] - sizes[parent] + sizes[entry]
        else:
            places[entry] = free
            free -= sizes[entry]
