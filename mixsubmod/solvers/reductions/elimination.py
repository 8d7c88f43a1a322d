"""Fix some entries of a quadratic, and minimise others out. A dense problem on the rest remains."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from mixsubmod.model.arrays import Matrix, dense, submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.structure import symmetric_lu
from mixsubmod.model.subproblem import SubLoss
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.reductions.reduction import Reduction

# A sparse solve takes right-hand sides of this many numbers at a time: 32 MB, and a fraction of a second.
_SOLVED_AT_ONCE = 4_000_000


class _Complement(NamedTuple):
    Q: np.ndarray  # the Schur complement of the eliminated block
    solve: Callable[[np.ndarray], np.ndarray]  # applies that block's inverse


def eliminate(
    loss: Quadratic, fixed: np.ndarray, free: np.ndarray, kept: np.ndarray, clock: Clock
) -> Reduction[Quadratic]:
    """The loss of the `kept` entries, counted from x = 0, with the `free` ones at their best.

    All others have their values in `fixed`, which is zero elsewhere. Q must be definite on the free entries.
    """
    Q, p = loss.Q, loss.p
    removed_loss = 0.0
    if fixed.any():
        push = Q @ fixed
        removed_loss = float(fixed @ (push + p))
        p = p + 2.0 * push

    kept_Q, kept_p = dense(submatrix(Q, kept, kept)), p[kept]
    if len(free):
        pull = -0.5 * p[free]
        links = submatrix(Q, kept, free)
        complement = _sparse_complement if sp.issparse(Q) else _dense_complement
        kept_Q, solve = complement(submatrix(Q, free, free), links, kept_Q, clock)
        at_rest = solve(pull)
        kept_p += 2.0 * (links @ at_rest)
        removed_loss -= float(pull @ at_rest)

    def restore(kept_x: np.ndarray) -> np.ndarray:
        x = fixed.copy()
        x[kept] = kept_x
        if len(free):
            x[free] = solve(pull - kept_x @ links)
        return x

    return Reduction([SubLoss(loss, kept, kept_Q, kept_p)], restore, loss=removed_loss)


def _dense_complement(block: np.ndarray, links: np.ndarray, rest: np.ndarray, clock: Clock) -> _Complement:
    factor, _ = lapack.dpotrf(block.T, lower=True, overwrite_a=True, clean=False)
    clock.check()
    half = blas.dtrsm(1.0, factor, links.T, lower=True)
    return _Complement(rest - half.T @ half, lambda pull: lapack.dpotrs(factor, pull, lower=True)[0])


def _sparse_complement(block: Matrix, links: Matrix, rest: np.ndarray, clock: Clock) -> _Complement:
    factor = symmetric_lu(block)
    batch = max(1, _SOLVED_AT_ONCE // block.shape[0])
    linked = np.flatnonzero(np.diff(links.indptr))
    for start in range(0, len(linked), batch):
        clock.check()
        rows = linked[start : start + batch]
        rest[rows] -= (links @ factor.solve(links[rows].toarray().T)).T
    return _Complement(0.5 * (rest + rest.T), factor.solve)
