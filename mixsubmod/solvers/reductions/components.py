"""Split a problem into components that are neither coupled nor share a charge.

Their work then adds up, and does not multiply.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.settings import settings


def independent_blocks(problem: Problem) -> list[np.ndarray] | None:
    """The entries of each component, the small ones first. None if there is just one, or too few entries."""
    if problem.n <= settings().reductions.unsplit_entries or problem.budget or problem.penalty.is_tiered:
        return None
    links = problem.loss.links()
    cover = None if links is None else problem.penalty.coverage(problem.n)
    if cover is None:
        return None
    labels = component_labels(links, cover)
    if not labels.any():
        return None
    order = labels.argsort(kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=len)


def component_labels(links: Matrix, cover: Coverage) -> np.ndarray:
    """A number from 0 for each entry. Those in one row of `links`, or in one charged group, get the same."""
    ties = sp.vstack([sp.csr_array(links), cover.members[np.flatnonzero(cover.costs)]])
    graph = sp.block_array([[None, ties.T], [ties, None]])
    return connected_components(graph, directed=False)[1][: links.shape[1]]


def split(problem: Problem, blocks: list[np.ndarray], start: np.ndarray | None = None) -> Reduction[Problem]:
    """A part for each block. One that a limit leaves unsolved keeps its entries of `start`."""

    def restore(*points: np.ndarray | None) -> np.ndarray:
        x = np.zeros(problem.n) if start is None else start.copy()
        for entries, point in zip(blocks, points, strict=True):
            if point is not None:
                x[entries] = point
        return x

    parts = _Parts(problem, blocks)
    least = 0.0 if parts[0].loss.is_nonnegative else -np.inf
    return Reduction(
        parts,
        restore,
        loss=problem.loss.net_value_outside_parts(),
        score=problem.net_cost,
        floors=[least] * len(blocks),
    )


class _Parts(Sequence[Problem]):
    """Each part is made when it is asked for, so that a limit can act between them."""

    def __init__(self, problem: Problem, blocks: list[np.ndarray]) -> None:
        self._problem = problem
        self._blocks = blocks
        self._nothing = np.zeros(problem.n, dtype=bool)

    def __len__(self) -> int:
        return len(self._blocks)

    def __getitem__(self, place: Any) -> Any:
        problem, entries = self._problem, self._blocks[place]
        penalty = problem.penalty.restricted(self._nothing, entries)
        return Subproblem(problem.loss.part(entries), penalty, problem.lower[entries], problem.upper[entries])
