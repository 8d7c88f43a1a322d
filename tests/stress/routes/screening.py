"""Settings under which small instances reach the routes of the family `screening`."""

ROUTES = {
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
}
