"""A bound on any graph, from solving compact groups of entries, or *tiles*, exactly.

With no positive coupling and the weights v of a dominance, each edge adds the convex term

    |Q_jk| v_j v_k (x_j / v_j - x_k / v_k)²

to the loss. Replacing each edge between two tiles by a tangent can only lower the cost, and parts the tiles.
This is slower than rows and columns. But it also serves a nearly singular Q, on which a thin chain could
drift off as a whole at little cost.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import minimize_sparse
from mixsubmod.linalg.projected_newton import minimize_projected
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.screening.bounds import ScreeningBounds

# Scores are shaken by up to this share, so that equal ones on a grid do not all point the same way.
_SHAKE = 1e-3
# A grid takes some 40 rounds of merging. A hub would take one for each of its neighbours.
_MOST_ROUNDS = 100
# The tangents touch this share of the way from the fit of all entries to the best point. At that point itself
# they would be tight, but so steep that entries along the cuts could gain by switching.
_TOWARDS_THE_POINT = 0.6
# A tile's box is this many times the screening bounds. Entries that are clear of it can be eliminated.
_WIDER = 4.0
# The roundings in a term of the parted loss.
_ROUNDINGS = 8


class Parted(NamedTuple):
    """The whole's optimum is at least `offset` plus that of `problem`."""

    problem: Problem
    offset: float


def part_into_tiles(bounds: ScreeningBounds, most_open: int, best: np.ndarray, clock: Clock) -> Parted:
    """Each tile has at most this many open entries. `best` is a good point between the screening bounds."""
    labels = group_into_tiles(bounds.loss.Q, bounds.undecided.astype(float), most_open, clock)
    fit = minimize_sparse(bounds.loss, bounds.lower, bounds.upper, best, clock)
    touching = fit + _TOWARDS_THE_POINT * (_balanced(bounds, labels, best, clock) - fit)
    return _with_tangents(bounds, labels, touching)


def group_into_tiles(Q: sp.csr_array, sizes: np.ndarray, most: int, clock: Clock) -> np.ndarray:
    """A label for each entry, such that the `sizes` in a tile add up to at most `most`.

    Two tiles merge if each is the other's favourite: the one with which it shares the most boundary.
    """
    links = abs(Q)
    labels = np.arange(len(sizes))
    random = np.random.default_rng(0)
    for _ in range(_MOST_ROUNDS):
        clock.check()
        edges = sp.triu(links, 1, format="coo")
        count = len(sizes)
        boundaries = np.bincount(edges.row, edges.data, count) + np.bincount(edges.col, edges.data, count)
        fits = (sizes[edges.row] + sizes[edges.col] <= most) & (edges.data > 0)
        if not fits.any():
            break
        first, second = edges.row[fits], edges.col[fits]
        scores = edges.data[fits] / np.minimum(boundaries[first], boundaries[second])
        scores *= 1.0 + _SHAKE * random.random(len(scores))
        best = np.zeros(count)
        np.maximum.at(best, first, scores)
        np.maximum.at(best, second, scores)
        is_mutual = (scores == best[first]) & (scores == best[second])

        merged = np.arange(count)
        merged[second[is_mutual]] = first[is_mutual]
        _, merged = np.unique(merged, return_inverse=True)
        membership = sp.csr_array((np.ones(count), (merged, np.arange(count))))
        links = membership @ links @ membership.T
        sizes = membership @ sizes
        labels = merged[labels]
    return labels


def _balanced(bounds: ScreeningBounds, labels: np.ndarray, x: np.ndarray, clock: Clock) -> np.ndarray:
    """x with each tile shifted along the weights, to where the loss is least.

    The tangents there put no net force on any tile. Those at x would, and the tile would drift off with it.
    """
    loss, weights = bounds.loss, bounds.dominance.weights
    rays = sp.csr_array((weights, (np.arange(loss.n), labels)))
    coarse = Quadratic(rays.T @ loss.Q @ rays, rays.T @ loss.gradient(x))
    far = np.full(coarse.n, float(((bounds.high - bounds.low) / weights).max()))
    return x + rays @ minimize_projected(coarse, -far, far, np.zeros(coarse.n), clock.check)


def _with_tangents(bounds: ScreeningBounds, labels: np.ndarray, touching: np.ndarray) -> Parted:
    """Replace the edges between tiles by their tangents at the point `touching`."""
    loss, weights = bounds.loss, bounds.dominance.weights
    cells = sp.coo_array(loss.Q)
    is_cut = labels[cells.row] != labels[cells.col]
    couplings = sp.csr_array((cells.data[is_cut], (cells.row[is_cut], cells.col[is_cut])), shape=cells.shape)
    cut = couplings - sp.diags_array(couplings @ weights / weights)
    Q = sp.csr_array(loss.Q - cut)
    Q.eliminate_zeros()
    push = cut @ touching
    parted = SubLoss(loss, np.arange(loss.n), Q, loss.p + 2.0 * push)
    if bounds.is_nearly_singular:
        parted.dominance = None  # its margins would give far wider first bounds than its rays do

    reach = _WIDER * np.maximum(bounds.high, -bounds.low)
    box = np.maximum(bounds.lower, -reach), np.minimum(bounds.upper, reach)
    problem = Subproblem(parted, Cardinality(np.where(bounds.inside, 0.0, bounds.least_costs)), *box)
    rounding = _ROUNDINGS * EPS * float(loss.diagonal @ (reach + np.abs(touching)) ** 2)
    return Parted(problem, float(bounds.least_costs[bounds.inside].sum() - touching @ push) - rounding)
