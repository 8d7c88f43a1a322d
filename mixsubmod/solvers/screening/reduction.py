"""Shrink a problem to what its screening bounds leave open."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack

from mixsubmod.model.arrays import Matrix, dense, submatrix
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.base import Restricted
from mixsubmod.model.structure import symmetric_lu
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.screening.bounds import ScreeningBounds

_SOLVED_AT_ONCE = 4_000_000


def split_entries(screening: ScreeningBounds) -> tuple[np.ndarray, np.ndarray]:
    """The masks of the entries that are paid for and never touch a bound, and of the others still open."""
    moving = screening.low < screening.high
    interior = (
        moving & screening.inside & (screening.lower < screening.low) & (screening.high < screening.upper)
    )
    return interior, moving & ~interior


def remaining_penalty(penalty: Penalty, inside: np.ndarray, entries: np.ndarray) -> Penalty:
    chain = penalty.chain_costs(len(inside))
    # A sum that holds Range would lose its scan if each part were restricted by itself.
    return (
        Restricted(penalty, inside, entries) if chain and chain.span else penalty.restricted(inside, entries)
    )


class Shrinking:
    """Entries with one possible value are fixed, and interior ones eliminated. A dense problem remains.

    The original's cost is `loss + charge` plus the cost in `screening.problem`.
    """

    def __init__(self, whole: ScreeningBounds, clock: Clock) -> None:
        loss, penalty = whole.loss, whole.problem.penalty
        self._interior, self._kept = interior, kept = [np.flatnonzero(mask) for mask in split_entries(whole)]
        self._limits = whole.low[interior], whole.high[interior]
        self._fixed = np.where(whole.low == whole.high, whole.low, 0.0)
        p, self.loss = loss.p, 0.0
        if self._fixed.any():
            push = loss.Q @ self._fixed
            p, self.loss = p + 2.0 * push, float(self._fixed @ (push + p))
        self.charge = penalty.value(whole.inside) - penalty.value(np.zeros_like(whole.inside))

        Q, remaining_p = dense(submatrix(loss.Q, kept, kept)), p[kept]
        if len(interior):
            self._pull, self._links = -0.5 * p[interior], submatrix(loss.Q, kept, interior)
            eliminate = _eliminate_sparse if sp.issparse(loss.Q) else _eliminate_dense
            Q, self._solve = eliminate(submatrix(loss.Q, interior, interior), self._links, Q, clock)
            resting = self._solve(self._pull)
            remaining_p += 2.0 * (self._links @ resting)
            self.loss -= float(self._pull @ resting)
        problem = Subproblem(
            SubLoss(loss, kept, Q, remaining_p),
            remaining_penalty(penalty, whole.inside, kept),
            whole.lower[kept],
            whole.upper[kept],
        )
        self.screening = ScreeningBounds(
            problem, clock, (whole.low[kept], whole.high[kept], whole.inside[kept])
        )

    def expand(self, remaining: np.ndarray) -> np.ndarray:
        x = self._fixed.copy()
        x[self._kept] = remaining
        if len(self._interior):
            x[self._interior] = np.clip(self._solve(self._pull - remaining @ self._links), *self._limits)
        return x


Elimination = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]


def _eliminate_dense(block: np.ndarray, links: np.ndarray, rest: np.ndarray, clock: Clock) -> Elimination:
    """The Schur complement of `block`, and a solver for it."""
    factor = lapack.dpotrf(block.T, lower=True, overwrite_a=True, clean=False)[0]
    clock.check()
    half = blas.dtrsm(1.0, factor, links.T, lower=True)
    return rest - half.T @ half, lambda pull: lapack.dpotrs(factor, pull, lower=True)[0]


def _eliminate_sparse(block: Matrix, links: Matrix, rest: np.ndarray, clock: Clock) -> Elimination:
    factor, batch = symmetric_lu(block), max(1, _SOLVED_AT_ONCE // block.shape[0])
    linked = np.flatnonzero(np.diff(links.indptr))
    for start in range(0, len(linked), batch):
        clock.check()
        rows = linked[start : start + batch]
        rest[rows] -= (links @ factor.solve(links[rows].toarray().T)).T
    return 0.5 * (rest + rest.T), factor.solve
