"""SCIP, which has one thread."""

from functools import partial
from typing import Any

from mixsubmod.model.result import Status
from mixsubmod.solvers.mip.adapters import Limits, Outcome
from mixsubmod.solvers.mip.process_state import stderr_without

# Its LP solver may print this at every node. The setting that avoids it, `tightenlpfeastol`, can stall SCIP.
quiet = partial(stderr_without, b"Cannot set ")
_LIMITS = {"timelimit": Status.TIME_LIMIT, "totalnodelimit": Status.ITERATION_LIMIT}


def options(limits: Limits) -> dict[str, Any]:
    parameters = {
        "limits/time": limits.seconds,
        "limits/totalnodes": limits.nodes,
        "limits/absgap": limits.gap,
        "numerics/feastol": 1e-7,
        # On these convex models, its nonlinear heuristics and aggregation cuts cost more than they save.
        "nlp/disable": True,
        "separating/aggregation/freq": -1,
    }
    return {"scip_params": parameters}


def outcome(raw: Any, limits: Limits) -> Outcome:
    model = raw["model"]
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    return Outcome(model.getDualbound(), model.getNTotalNodes(), _LIMITS.get(model.getStatus()))
