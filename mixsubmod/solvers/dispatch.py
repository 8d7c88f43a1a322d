"""Find the structure of a convex quadratic problem, and run the method for it."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import require_memory
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import SubLoss, Subproblem, loss_on
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.chain.solve import solve_chain
from mixsubmod.solvers.screening.bounds import Bracket
from mixsubmod.solvers.screening.components import DENSE_ENTRIES, solve_sparse
from mixsubmod.solvers.screening.dense import prove, solve_bracketed

# A dense matrix with fewer nonzeros than this share is treated as sparse.
_SPARSE_SHARE = 0.02


def solve_convex_quadratic(problem: Problem, monitor: Monitor, threads: int | None = None) -> None:
    """For any convex quadratic loss that is bounded below, and any monotone penalty on sets."""
    loss, n = problem.quadratic, problem.n
    if (
        loss.bands is not None
        and (costs := problem.penalty.chain_costs(n))
        and solve_chain(problem, costs, monitor)
    ):
        return
    prunable = loss.dominance is not None and not problem.penalty.audit(n).not_submodular
    if sp.issparse(loss.Q):
        keep_sparse = prunable and n > DENSE_ENTRIES
    else:
        keep_sparse = prunable and n > DENSE_ENTRIES and _is_mostly_zero(loss.Q)
    if keep_sparse != sp.issparse(loss.Q):
        if keep_sparse:
            loss = SubLoss(loss, np.arange(n), sp.csr_array(loss.Q), loss.p)
        else:
            what = f"A sparse Q of {n:,} entries that is not diagonally dominant"
            require_memory(6 * n**2, what, "Add a ridge term, which lets solver 'auto' keep it sparse.")
            loss = loss_on(loss, np.arange(n))
        problem = Subproblem(loss, problem.penalty, problem.lower, problem.upper)
    if keep_sparse:
        solve_sparse(Bracket(problem, monitor.clock), monitor, threads)
    elif prunable:
        monitor.method = "pruning"
        solve_bracketed(Bracket(problem, monitor.clock), monitor)
    else:
        prove(problem, monitor)


def _is_mostly_zero(Q: np.ndarray) -> bool:
    sample = Q[:: len(Q) // 32 + 1]
    return bool(np.count_nonzero(sample) < _SPARSE_SHARE * sample.size)
