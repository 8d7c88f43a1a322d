"""Compile and import what a solver uses, so that a timed run pays for neither."""

import warnings
from contextlib import suppress
from functools import cache
from itertools import product

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Groups, Intervals
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.solve import solve


@cache
def precompile(solver: str) -> None:
    """Solve small problems that between them reach every compiled loop."""
    n, random = 12, np.random.default_rng(0)
    weights = np.triu(random.random((n, n)), 1)
    signs = np.where(random.random((n, n)) < 0.3, -1.0, 1.0)
    couplings = [np.diag(np.ones(n - 1), 1), weights, weights * signs, weights * (1 - 3 * signs)]
    penalties = [Intervals(0.4), Groups([range(start, start + 4) for start in range(0, n - 2, 2)], 1.0)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for coupling, penalty, upper in product(couplings, penalties, (np.inf, 1.0)):
            Q = -(coupling + coupling.T)
            Q += np.diag(0.2 - np.linalg.eigvalsh(Q)[:1].repeat(n))
            loss = Quadratic(Q if upper > 1 else sp.csr_array(Q), random.normal(-1.0, 1.5, n))
            with suppress(AssumptionError):
                solve(
                    Problem(loss, penalty, upper=upper),
                    solver,
                    max_iterations=None if solver == "auto" else 2,
                )
            if "qp" in solver.split("+") or solver.endswith(("miqp", "sdp")):
                return  # one solve loads cvxpy and the active-set loop
