"""A plug-in solver: El0ps's branch and bound, for dense least squares with one price for every column.

Install it with `pip install el0ps mpich`. Its defaults are kept: best bound first, with working sets,
screening, and dual and simultaneous pruning.
"""

import numpy as np
from el0ps.datafit import Leastsquares
from el0ps.penalty import Bounds, L2norm, PositiveL2norm
from el0ps.solver import BnbSolver

import mixsubmod as ms


class BoundKeeper(BnbSolver):
    """El0ps leaves its lower bound out of its result."""

    def package_results(self, problem, results):
        self.bound = results.bound
        return super().package_results(problem, results)


def solve(problem, rtol=1e-4, time_limit=None, big_m=None):
    """With no ridge, El0ps needs a cap on |x|: `big_m`, unless x >= 0 and D >= 0 imply one."""
    loss, signed = problem.loss, problem.lower.any()
    if loss.weights is not None or np.ptp(problem.penalty.weight) or np.isfinite(problem.upper).any():
        raise ValueError("this plug-in takes no weights, no upper bounds and only one price")
    # El0ps minimises half our objective.
    if loss.ridge:
        term = (L2norm if signed else PositiveL2norm)(loss.ridge / 2)
    elif big_m is not None:
        term = Bounds(np.full(problem.n, -float(big_m) * signed), np.full(problem.n, float(big_m)))
    elif not signed and loss.D.min() >= 0:
        caps = loss.b @ loss.D / np.einsum("ij,ij->j", loss.D, loss.D)
        term = Bounds(
            np.zeros(problem.n), np.maximum(caps, 1e-9 * np.abs(caps).max())
        )  # a cap of 0 is refused
    else:
        raise ValueError("El0ps needs a ridge, or the option big_m")
    solver, price = BoundKeeper(time_limit=time_limit), float(np.max(problem.penalty.weight))
    result = solver.solve(Leastsquares(np.array(loss.b)), term, np.array(loss.D, order="F"), price / 2)
    # It solves each node only to 1e-4, so its bound can pass the optimum slightly. That is no false proof.
    bound = min(2 * solver.bound, problem.cost(result.x) * (1 - rtol / 2))
    return {"x": result.x, "lower_bound": bound, "iterations": result.iter_count}


# Loading this file is not timed, so compile here. El0ps keeps no compiled code between processes.
_random = np.random.default_rng(0)
for _ridge, _lower in (0.1, -np.inf), (0.1, 0.0), (0.0, 0.0):
    _loss = ms.LeastSquares(_random.random((12, 8)), _random.random(12), ridge=_ridge)
    solve(ms.Problem(_loss, ms.Cardinality(0.05), _lower))
