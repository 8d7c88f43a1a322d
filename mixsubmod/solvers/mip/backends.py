"""Each mixed-integer back end's names for limits and tolerances, and where it reports its bound."""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.errors import BackendError
from mixsubmod.model.result import Status
from mixsubmod.oracles.backends import installed_backend
from mixsubmod.runtime.monitor import Monitor

_PREFERRED = ("SCIP", "GUROBI", "CPLEX", "MOSEK", "XPRESS", "COPT")


class Outcome(NamedTuple):
    bound: float
    nodes: int
    limit: Status | None = None


def mip_backend(name: str | None) -> str:
    """The named back end, or else the first installed one that takes a mixed-integer quadratic."""
    import cvxpy as cp

    capable = [solver for solver in _PREFERRED if solver in cp.installed_solvers()]
    cure = (
        "Install SCIP with `pip install pyscipopt`, or the extra mixsubmod[miqp]. Solver 'auto' needs none."
    )
    if name is None and not capable:
        raise BackendError(f"Solver 'miqp' needs a mixed-integer back end. {cure}")
    if name is not None and installed_backend(name) not in capable:
        raise BackendError(f"The back end {name!r} takes no mixed-integer quadratic. {cure}")
    return name.upper() if name else capable[0]


def solve_mip(model: Any, backend: str, monitor: Monitor, gap: float) -> Outcome:
    """Solve to an absolute gap, on one thread, within the monitor's limits."""
    import cvxpy as cp

    data, chain, inverse = model.get_problem_data(backend)
    monitor.clock.check()
    seconds = min(monitor.clock.remaining, 1e9)
    options = _options(backend, max(seconds, 0.01), monitor.max_iterations or 2 * 10**9, gap)
    try:
        raw = chain.solve_via_data(model, data, solver_opts=options)
    except Exception as error:  # each back end has errors of its own, such as for a licence's size limit
        raise BackendError(f"The back end {backend} failed: {' '.join(str(error).split())}") from None
    outcome = _outcome(backend, raw)
    solution = chain.invert(raw, inverse)
    if solution.status in cp.settings.SOLUTION_PRESENT and solution.primal_vars:
        model.unpack(solution)
    if outcome is None:  # a back end that reports no bound proves only what it calls optimal
        return Outcome(model.value - gap if solution.status == cp.OPTIMAL else -np.inf, 1)
    return outcome


def _options(backend: str, seconds: float, nodes: int, gap: float) -> dict[str, Any]:
    match backend:
        case "SCIP":
            limits = {"limits/time": seconds, "limits/totalnodes": nodes, "limits/absgap": gap}
            # On these convex models, its nonlinear heuristics and aggregation cuts cost more than they save.
            tuning = {"numerics/feastol": 1e-7, "nlp/disable": True, "separating/aggregation/freq": -1}
            return {"scip_params": limits | tuning}
        case "CPLEX":
            limits = {"timelimit": seconds, "mip.limits.nodes": nodes, "threads": 1}
            gaps = {"mipgap": 0.0, "absmipgap": gap, "integrality": 0.0}
            return {
                "cplex_params": limits | {f"mip.tolerances.{name}": value for name, value in gaps.items()}
            }
        case "GUROBI":
            return {"TimeLimit": seconds, "NodeLimit": nodes, "Threads": 1, "MIPGap": 0.0, "MIPGapAbs": gap}
        case "MOSEK":
            gaps = {"MSK_DPAR_MIO_TOL_REL_GAP": 0.0, "MSK_DPAR_MIO_TOL_ABS_GAP": gap}
            return {"mosek_params": {"MSK_DPAR_MIO_MAX_TIME": seconds} | gaps}
        case "XPRESS":
            return {"timelimit": seconds, "miprelstop": 0.0, "mipabsstop": gap}
    return {"TimeLimit": seconds, "RelGap": 0.0, "AbsGap": gap}


def _outcome(backend: str, raw: Any) -> Outcome | None:
    if backend == "SCIP":
        model = raw["model"]
        if model.getStatus() == "userinterrupt":  # SCIP catches Ctrl-C itself
            raise KeyboardInterrupt
        limit = {"timelimit": Status.TIME_LIMIT, "totalnodelimit": Status.ITERATION_LIMIT}.get(
            model.getStatus()
        )
        return Outcome(model.getDualbound(), model.getNTotalNodes(), limit)
    if backend == "CPLEX" and "model" in raw:
        solution = raw["model"].solution
        status = solution.get_status_string()
        limit = (
            Status.TIME_LIMIT if "time" in status else Status.ITERATION_LIMIT if "node" in status else None
        )
        if not solution.is_primal_feasible():
            return Outcome(-np.inf, 0, limit)
        return Outcome(solution.MIP.get_best_objective(), solution.progress.get_num_nodes_processed(), limit)
    return None
