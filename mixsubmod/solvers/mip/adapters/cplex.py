"""IBM CPLEX."""

from typing import Any

from mixsubmod.model.result import Status
from mixsubmod.solvers.mip.adapters import Limits, Outcome


def options(limits: Limits) -> dict[str, Any]:
    parameters = {
        "threads": 1,
        "timelimit": limits.seconds,
        "mip.limits.nodes": limits.nodes,
        "mip.tolerances.mipgap": 0.0,
        "mip.tolerances.absmipgap": limits.gap,
        "mip.tolerances.integrality": 0.0,
    }
    return {"cplex_params": parameters}


def outcome(raw: Any, limits: Limits) -> Outcome:
    if "status" in raw:  # cvxpy hid an error, such as the licence's limit of size
        raw["model"].solve()
    solution = raw["model"].solution
    status, codes = solution.get_status(), solution.status
    if status in (codes.MIP_abort_feasible, codes.MIP_abort_infeasible, codes.abort_user):
        raise KeyboardInterrupt
    limit = {
        codes.MIP_time_limit_feasible: Status.TIME_LIMIT,
        codes.MIP_time_limit_infeasible: Status.TIME_LIMIT,
        codes.node_limit_feasible: Status.ITERATION_LIMIT,
        codes.node_limit_infeasible: Status.ITERATION_LIMIT,
    }.get(status)
    return Outcome(solution.MIP.get_best_objective(), solution.progress.get_num_nodes_processed(), limit)
