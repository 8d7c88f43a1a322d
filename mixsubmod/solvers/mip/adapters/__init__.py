"""One module for each back end, named as cvxpy names it.

Its `options(limits)` gives the limits, and a cap of one thread, in the back end's own words.
Its `outcome(raw, limits)` reads what cvxpy's `solve_via_data` returned, and raises `KeyboardInterrupt` if the
back end caught Ctrl-C. If it prints unasked, `quiet()` is the context in which to run it.
"""

from typing import NamedTuple

from mixsubmod.model.result import Status


class Limits(NamedTuple):
    """`gap` is absolute."""

    seconds: float
    nodes: int
    gap: float


class Outcome(NamedTuple):
    """The back end's lower bound, and the limit that stopped it, if one did."""

    bound: float
    nodes: int
    limit: Status | None = None
