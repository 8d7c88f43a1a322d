"""Settings of the solvers' constants, so that small instances reach the routes meant for large ones."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

# Each entry is  name: {"mixsubmod.module.CONSTANT": value}.  Every instance draws one, with equal chances.
ROUTES = {
    "default": {},
    "sparse, small windows": {
        "mixsubmod.solvers.screening.components.DENSE_ENTRIES": 2,
        "mixsubmod.solvers.screening.components._SPARSE_SHARE": 2.0,
        "mixsubmod.solvers.screening.sparse.solve.WINDOW_SIZES": (2, 4, 16),
    },
    "sparse, back to the table": {
        "mixsubmod.solvers.screening.components.DENSE_ENTRIES": 2,
        "mixsubmod.solvers.screening.components._SPARSE_SHARE": 2.0,
        "mixsubmod.solvers.screening.sparse.solve.WINDOW_SIZES": (2,),
        "mixsubmod.solvers.screening.sparse.solve.REPORT_AFTER": 0,
        "mixsubmod.solvers.screening.sparse.solve.REPORT_FROM": 0,
        "mixsubmod.solvers.screening.sparse.solve.STIFF": 0.0,
        "mixsubmod.solvers.screening.sparse.solve.SMALL": 0,
        "mixsubmod.solvers.screening.sparse.solve.WIDE_GAP": 0.0,
        "mixsubmod.solvers.screening.sparse.solve.STEPS": 10,
        "mixsubmod.solvers.screening.components.SEARCHED_ENTRIES": 0,
    },
    "trees and blocks": {
        "mixsubmod.solvers.tree.solve.TREE_ENTRIES": 0,
        "mixsubmod.solvers.blocks.SPLIT_ENTRIES": 0,
        "mixsubmod.model.structure.tridiagonal_bands": lambda Q: None,  # a chain is a tree too
    },
    "relaxation first": {
        "mixsubmod.solvers.search.solve.LEAP_ENTRIES": 0,
        "mixsubmod.solvers.search.solve.BUDGET_LEAP_ENTRIES": 0,
        "mixsubmod.solvers.search.solve.WEAK_DIAGONAL": 0.0,
        "mixsubmod.solvers.budgets.support.PRICED_FROM": 1,
        "mixsubmod.solvers.search.local_search._LOOKAHEAD": 0,
    },
    "rows on demand": {
        "mixsubmod.solvers.search.solve.LEAP_ENTRIES": 2,
        "mixsubmod.solvers.blocks.SPLIT_ENTRIES": 1,
        "mixsubmod.solvers.search.perspective.SUBTREE_DEPTH": 4,
        "mixsubmod.solvers.search.gram._MAX_WHOLE": 0,
        "mixsubmod.solvers.search.gram._MAX_PRODUCTS": 0,
        "mixsubmod.solvers.search.gram.WEAK_DIAGONAL": 1e-300,
        "mixsubmod.solvers.search.solve._QUICK_PRODUCTS": 0,
        "mixsubmod.solvers.search.solve._MAX_ELIMINATED": 1,
        "mixsubmod.solvers.search.gram.BATCH": 1,
        "mixsubmod.solvers.search.gram._CACHE_FLOATS": 0,
        "mixsubmod.solvers.search.fits._ALWAYS_FITTED": 0,
        "mixsubmod.solvers.search.fits._MAX_TRIED": 0,
        "mixsubmod.linalg.box._QR_WORK": 0,
        "mixsubmod.linalg.box._BLOCK_PIVOTS_FROM": 0,
    },
    "lift first, short leaps": {
        "mixsubmod.solvers.search.solve.NODES_BEFORE_LIFT": 0,
        "mixsubmod.solvers.search.leaps_and_bounds._WORK": 100.0,
        "mixsubmod.solvers.search.local_search._LOOKAHEAD": 0,
        "mixsubmod.solvers.search.local_search._MAX_MOVES": 0,
        "mixsubmod.solvers.search.tree._MAX_BYTES": 0,
    },
}


def draw_route(seed):
    """A stream of its own, so that a new entry in the table changes no instance."""
    return list(ROUTES)[np.random.default_rng([seed, 1]).integers(len(ROUTES))]


@contextmanager
def following(route):
    """Hold the route's settings. A constant that does not exist is an error, so the table cannot go stale."""
    with ExitStack() as stack:
        for constant, value in ROUTES[route].items():
            stack.enter_context(mock.patch(constant, value))
        yield
