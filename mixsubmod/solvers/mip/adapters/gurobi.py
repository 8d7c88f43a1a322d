"""Gurobi."""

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
        "MIPGap": 0.0,
        "MIPGapAbs": limits.gap,
        "IntFeasTol": 1e-9,
    }


def outcome(raw: Any, limits: Limits) -> Outcome:
    from gurobipy import GRB

    model = raw["model"]
    if "status" in raw:  # cvxpy hid an error, such as the licence's limit of size
        model.optimize()
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    limit = {GRB.TIME_LIMIT: Status.TIME_LIMIT, GRB.NODE_LIMIT: Status.ITERATION_LIMIT}.get(model.Status)
    return Outcome(model.ObjBound, int(model.NodeCount), limit)
