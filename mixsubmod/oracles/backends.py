"""Call cvxpy's solvers, and say what to do when one is missing or fails."""

import warnings
from typing import Any

import numpy as np

from mixsubmod.model.errors import BackendError, InputError, suggestion
from mixsubmod.runtime.clock import Clock

_SCS_INTERRUPTED = -5
_SCS_ITERATIONS = 5000


def installed_backend(name: Any) -> str:
    """cvxpy's spelling of the name of an installed solver."""
    import cvxpy as cp

    if not isinstance(name, str):
        raise InputError(f"backend must be the name of a cvxpy solver; got {name!r}.")
    installed = cp.installed_solvers()
    if name.upper() not in installed:
        names = [solver.lower() for solver in installed]
        raise BackendError(f"The cvxpy back end {name!r} is not installed. {suggestion(name, names)}")
    return name.upper()


BACKEND_OPTION = {"backend": installed_backend}


def deadline(backend: str, clock: Clock) -> dict[str, float]:
    """The option that stops a back end at the clock's limit, if it is known to have one."""
    name = {"CLARABEL": "time_limit", "SCS": "time_limit_secs"}.get(backend)
    return {name: float(np.clip(clock.remaining, 0.01, 1e9))} if name else {}


def solve_model(model: Any, backend: str, **options: Any) -> str:
    """Solve a cvxpy problem and return its status, which the caller must judge."""
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Solution may be inaccurate")
        try:
            model.solve(solver=backend, **options)
        except cp.SolverError as error:
            reason = " ".join(str(error).split())
            raise BackendError(f"The back end {backend} failed: {reason}") from None
    return str(model.status)


def solve_conic(
    model: Any, backend: str, accuracy: float, clock: Clock, cautious: bool = False
) -> tuple[Any, Any] | None:
    """Solve before the deadline. Returns the back end's own data and answer, or None if it gave up."""
    import cvxpy as cp

    options = deadline(backend, clock) | {
        "CLARABEL": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
        | {"max_step_fraction": 0.8 if cautious else 0.99},
        "SCS": {"eps": max(accuracy, 1e-9), "max_iters": _SCS_ITERATIONS},
    }.get(backend, {})
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            data, chain, inverse = model.get_problem_data(backend, solver_opts=options)
        except cp.SolverError:
            raise BackendError(
                f"The back end {backend} cannot take this model. Try 'clarabel' or 'scs'."
            ) from None
        try:
            answer = chain.solve_via_data(model, data, solver_opts=options)
            if backend == "SCS" and answer["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt  # SCS catches Ctrl-C itself
            model.unpack_results(answer, chain, inverse)
        except cp.SolverError:
            return None
    return data, answer
