"""Settings of the solvers' constants, so that small instances reach the routes meant for large ones."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

# Each entry is  name: {"mixsubmod.module.CONSTANT": value}.  Every instance draws one, with equal chances.
ROUTES = {
    "default": {},
}


def draw_route(seed):
    """A stream of its own, so that a new entry in the table changes no instance."""
    return list(ROUTES)[np.random.default_rng([seed, 1]).integers(len(ROUTES))]


@contextmanager
def following(route):
    """Hold the route's settings. A constant that does not exist is an error, so the table cannot go stale."""
    with ExitStack() as stack:
        for constant, value in ROUTES[route].items():
            stack.enter_context(mock.patch(constant, value))
        yield
