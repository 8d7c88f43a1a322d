"""Settings under which small instances reach the routes of the family `dynamic`."""

_AS_TREES = {"dynamic.scans_series": False, "dynamic.least_tree_entries": 0}

ROUTES = {
    "trees and blocks": _AS_TREES | {"reductions.unsplit_entries": 0},
    "short logs, tight boxes": {
        "dynamic.least_tree_entries": 0,
        "dynamic.most_rules": 0,
        "dynamic.negligible_rounding": 0.0,
    },
}
