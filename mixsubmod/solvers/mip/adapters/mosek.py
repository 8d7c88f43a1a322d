"""MOSEK. It has no edition that solves without a licence file, so no test runs this."""

import math
from typing import Any

from mixsubmod.model.result import Status
from mixsubmod.solvers.mip.adapters import Limits, Outcome


def options(limits: Limits) -> dict[str, Any]:
    parameters = {
        "MSK_IPAR_NUM_THREADS": 1,
        "MSK_DPAR_MIO_MAX_TIME": limits.seconds,
        "MSK_IPAR_MIO_MAX_NUM_BRANCHES": limits.nodes,
        "MSK_DPAR_MIO_TOL_REL_GAP": 0.0,
        "MSK_DPAR_MIO_TOL_ABS_GAP": limits.gap,
    }
    return {"mosek_params": parameters}


def outcome(raw: Any, limits: Limits) -> Outcome:
    from mosek import dinfitem, iinfitem, solsta, soltype

    task = raw["task"]
    has_bound = task.getintinf(iinfitem.mio_obj_bound_defined)
    bound = task.getdouinf(dinfitem.mio_obj_bound) if has_bound else -math.inf
    branches, limit = task.getintinf(iinfitem.mio_num_branch), None
    if task.getsolsta(soltype.itg) != solsta.integer_optimal:  # cvxpy drops the code that says why it stopped
        if branches >= limits.nodes:
            limit = Status.ITERATION_LIMIT
        elif task.getdouinf(dinfitem.optimizer_time) >= limits.seconds:
            limit = Status.TIME_LIMIT
    return Outcome(bound, branches, limit)
