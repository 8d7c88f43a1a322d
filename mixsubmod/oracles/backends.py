"""Call cvxpy's solvers, and say what to do when one is missing or fails."""

import warnings
from typing import Any

from mixsubmod.model.errors import BackendError, InputError, suggestion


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
