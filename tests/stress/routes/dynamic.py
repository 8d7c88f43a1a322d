"""Settings under which small instances reach the routes of the family `dynamic`."""

ROUTES = {
    "trees and blocks": {
        "mixsubmod.solvers.tree.solve.TREE_ENTRIES": 0,
        "reductions.unsplit_entries": 0,
        "mixsubmod.model.structure.tridiagonal_bands": lambda Q: None,  # a chain is a tree too
    },
}
