"""Settings under which small instances reach the routes of the family `banded`, and budgets by prices."""

_SMALL = {"banded.least_entries": 0, "banded.least_priced_entries": 0, "budgets.priced_entries": 0}

ROUTES = {
    "bands and counts": _SMALL,
    "crowded bands, small regrets": _SMALL | {"banded.first_pieces": 1, "banded.first_share_of_gap": 1e-3},
}
