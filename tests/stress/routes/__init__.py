"""Settings of the solvers' thresholds, so that small instances reach the routes meant for large ones."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

from tests.stress.routes import banded, dynamic, pictures, screening, search

try:
    from mixsubmod.solvers.settings import changed_settings
except ImportError:  # an earlier release, under --package, has its default route only
    changed_settings = None

# Each entry is  name: {"family.threshold": value}.  Every instance draws one, with equal chances.
ROUTES = {"default": {}} | screening.ROUTES | dynamic.ROUTES | search.ROUTES | banded.ROUTES | pictures.ROUTES


def draw_route(seed):
    """A stream of its own, so that a new entry in the table changes no instance."""
    if changed_settings is None:
        return "default"
    return list(ROUTES)[np.random.default_rng([seed, 1]).integers(len(ROUTES))]


@contextmanager
def following(route):
    """Hold the route's settings. An unknown threshold is an error, so the table cannot go stale."""
    with ExitStack() as stack:
        for name, value in ROUTES[route].items():
            is_constant = name.startswith("mixsubmod.")
            stack.enter_context(mock.patch(name, value) if is_constant else changed_settings({name: value}))
        yield
