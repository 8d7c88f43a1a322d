"""Settings under which small instances reach the routes of the family `search`."""

ROUTES = {
    "relaxation first": {
        "search.leap_entries": 0,
        "search.budget_leap_entries": 0,
        "search.weak_diagonal": 0.0,
        "search.lookahead": 0,
        "budgets.priced_entries": 1,
    },
    "rows on demand": {
        "search.leap_entries": 2,
        "search.subtree_depth": 4,
        "search.whole_entries": 0,
        "search.whole_products": 0,
        "search.weak_ridge": 1e-300,
        "search.quick_products": 0,
        "search.most_eliminated": 1,
        "search.row_batch": 1,
        "search.partial_rows": 0.8,
        "search.cached_floats": 0,
        "search.always_fitted": 0,
        "search.most_tried": 0,
        "reductions.unsplit_entries": 1,
        "mixsubmod.linalg.box._QR_WORK": 0,
        "mixsubmod.linalg.box._BLOCK_PIVOTS_FROM": 0,
    },
    "lift first, short leaps": {
        "search.nodes_before_lift": 0,
        "search.leap_work": 100.0,
        "search.lookahead": 0,
        "search.most_moves": 0,
        "search.open_node_bytes": 0,
    },
}
