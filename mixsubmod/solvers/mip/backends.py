"""Choose a mixed-integer back end, and run it within a solve's limits."""

from contextlib import nullcontext
from importlib import import_module
from typing import Any

from mixsubmod.model.errors import BackendError
from mixsubmod.oracles.backends import installed_backend
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.mip import adapters
from mixsubmod.solvers.mip.adapters import Limits, Outcome
from mixsubmod.solvers.mip.process_state import ctrl_c_restored

_PREFERRED = ("SCIP", "GUROBI", "CPLEX", "MOSEK", "XPRESS", "COPT")
CONIC = ("SCIP", "MOSEK")  # cvxpy gives these a quadratic as a cone
_MOST_NODES = 2 * 10**9  # fits 32 bits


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

    adapter = import_module(f"{adapters.__name__}.{backend.lower()}")
    data, chain, inverse = model.get_problem_data(backend)
    monitor.clock.check()
    seconds = min(monitor.clock.remaining, 1e9)
    limits = Limits(max(seconds, 0.01), min(monitor.max_iterations or _MOST_NODES, _MOST_NODES), gap)
    with ctrl_c_restored(), getattr(adapter, "quiet", nullcontext)():
        try:
            raw = chain.solve_via_data(model, data, solver_opts=adapter.options(limits))
            outcome = adapter.outcome(raw, limits)
        except Exception as error:  # each back end has errors of its own, such as for a licence's size limit
            raise BackendError(f"The back end {backend} failed: {' '.join(str(error).split())}") from None
    solution = chain.invert(raw, inverse)
    if solution.status in cp.settings.SOLUTION_PRESENT and solution.primal_vars:
        model.unpack(solution)
    return outcome
