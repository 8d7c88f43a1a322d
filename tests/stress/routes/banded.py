"""Settings under which small instances reach the routes of the family `banded`."""

ROUTES = {}
