"""Settings under which small instances reach the routes of the family `pictures`."""

ROUTES = {
    "cuts, components at once": {
        "pictures.slow_progress": 0.0,
        "pictures.unbounded_entries": 0,
        "pictures.ascent_steps": 6,
    },
    "cuts, back to the table": {"pictures.swept_entries": 0, "pictures.fitted_entries": 0},
}
