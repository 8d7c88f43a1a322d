"""COPT, the Cardinal Optimizer."""

from typing import Any

from mixsubmod.model.result import Status
from mixsubmod.solvers.mip.adapters import Limits, Outcome
from mixsubmod.solvers.mip.process_state import stdout_to_stderr

quiet = stdout_to_stderr  # it prints about its licence, even with its log off


def options(limits: Limits) -> dict[str, Any]:
    return {
        "Threads": 1,
        "TimeLimit": limits.seconds,
        "NodeLimit": limits.nodes,
        "RelGap": 0.0,
        "AbsGap": limits.gap,
        "IntTol": 1e-9,
        "FeasTol": 1e-9,  # with the default of 1e-6, its bound ends about that far from the optimum
        "DualTol": 1e-9,
    }


def outcome(raw: Any, limits: Limits) -> Outcome:
    from coptpy import COPT

    model = raw["model"]
    if model.status == COPT.UNSTARTED:  # cvxpy hid an error, such as the licence's limit of size
        model.solve()
    if model.status == COPT.INTERRUPTED:
        raise KeyboardInterrupt
    limit = {COPT.TIMEOUT: Status.TIME_LIMIT, COPT.NODELIMIT: Status.ITERATION_LIMIT}.get(model.status)
    return Outcome(model.bestbnd, model.nodecnt, limit)
