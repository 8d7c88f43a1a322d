"""Settings under which small instances reach the routes of the family `screening`."""

_SPARSE = {"screening.dense_entries": 2, "screening.sparse_share": 2.0}

ROUTES = {
    "sparse, small windows": {**_SPARSE, "screening.window_sizes": (2, 4, 16)},
    "sparse, back to the table": {
        **_SPARSE,
        "screening.window_sizes": (2,),
        "screening.report_after": 0,
        "screening.report_from": 0,
        "screening.stiff": 0.0,
        "screening.small_component": 0,
        "screening.wide_gap": 0.0,
        "screening.decomposition_steps": 10,
        "screening.searched_entries": 0,
        "screening.tile_sizes": (1, 2),
    },
}
