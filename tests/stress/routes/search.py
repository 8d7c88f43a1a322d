"""Settings under which small instances reach the routes of the family `search`."""

ROUTES = {
    "relaxation first": {
        "mixsubmod.solvers.search.solve.LEAP_ENTRIES": 0,
        "mixsubmod.solvers.search.solve.BUDGET_LEAP_ENTRIES": 0,
        "mixsubmod.solvers.search.solve.WEAK_DIAGONAL": 0.0,
        "budgets.priced_entries": 1,
        "mixsubmod.solvers.search.local_search._LOOKAHEAD": 0,
    },
    "rows on demand": {
        "mixsubmod.solvers.search.solve.LEAP_ENTRIES": 2,
        "reductions.unsplit_entries": 1,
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
