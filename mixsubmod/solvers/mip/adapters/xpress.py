"""FICO Xpress."""

from typing import Any

from mixsubmod.model.result import Status
from mixsubmod.solvers.mip.adapters import Limits, Outcome

# Values of the attribute STOPSTATUS.
_LIMITS = {1: Status.TIME_LIMIT, 3: Status.ITERATION_LIMIT}
_CTRL_C, _USER = 2, 9


def options(limits: Limits) -> dict[str, Any]:
    return {
        "threads": 1,
        "timelimit": limits.seconds,
        "maxnode": limits.nodes,
        "miprelstop": 0.0,
        "miprelcutoff": 0.0,  # or it prunes nodes that could gain less than 0.01%
        "mipabsstop": limits.gap,
        "miptol": 1e-9,
    }


def outcome(raw: Any, limits: Limits) -> Outcome:
    attributes = raw["model"].attributes
    if attributes.stopstatus in (_CTRL_C, _USER):
        raise KeyboardInterrupt
    return Outcome(attributes.bestbound, attributes.nodes, _LIMITS.get(attributes.stopstatus))
