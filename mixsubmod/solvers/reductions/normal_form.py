"""Bring a problem to its normal form, so that the way in which it was written does not choose the method."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, with_loss
from mixsubmod.solvers.reductions.reduction import Reduction, unchanged
from mixsubmod.solvers.reductions.signs import normal_signs
from mixsubmod.solvers.settings import settings

# A new order is taken only if its bandwidth is at most this many times √n, as that of a picture is.
_NATURAL_BANDWIDTH = 2.0
_FOREST_CELLS_PER_ROW = 3


def normal_form(problem: Problem) -> Reduction[Problem] | None:
    """All the steps that change something, in turn. None if the problem is in normal form already."""
    whole = None
    for step in (
        _in_plainest_form,
        _without_idle_entries,
        in_natural_units,
        _with_normal_signs,
        _in_band_order,
    ):
        if reduction := step(problem):
            whole = whole.then(reduction) if whole else reduction
            problem = reduction.parts[0]
    return whole


def _in_plainest_form(problem: Problem) -> Reduction[Problem] | None:
    loss = problem.loss.plainest_form()
    return None if loss is problem.loss else unchanged(with_loss(problem, loss))


def _without_idle_entries(problem: Problem) -> Reduction[Problem] | None:
    """A monotone penalty never pays for an entry that cannot lower the loss."""
    is_idle = problem.loss.idle_entries()
    if is_idle is None or not is_idle.any() or is_idle.all() or problem.penalty.is_tiered:
        return None
    has_scan = problem.penalty.chain_costs(problem.n) is not None
    if has_scan and problem.penalty.entry_costs(problem.n) is None:  # it would lose its neighbours
        return None
    return on_entries(problem, np.flatnonzero(~is_idle))


def in_natural_units(problem: Problem) -> Reduction[Problem] | None:
    units = None if problem.penalty.is_tiered else problem.loss.natural_units()
    return None if units is None else _in_units(problem, units)


def _with_normal_signs(problem: Problem) -> Reduction[Problem] | None:
    signs = None if problem.penalty.is_tiered else normal_signs(problem)
    return None if signs is None else _in_units(problem, signs)


def _in_band_order(problem: Problem) -> Reduction[Problem] | None:
    """Undo a permutation of a banded Q or a picture, by the reverse Cuthill-McKee order."""
    loss = problem.loss.as_quadratic
    if problem.n <= settings().reductions.unordered_entries or loss is None or loss.is_on_graph:
        return None
    if loss.as_least_squares is not None or not loss.has_sparse_Q:
        return None
    if problem.penalty.entry_costs(problem.n) is None:
        return None
    Q = loss.Q
    if Q.nnz < _FOREST_CELLS_PER_ROW * problem.n:  # the method for trees takes any order
        return None
    bandwidth = _bandwidth(Q, np.arange(problem.n))
    if bandwidth * problem.n <= 2 * Q.nnz or _is_as_a_picture(Q, bandwidth):
        return None
    order = reverse_cuthill_mckee(sp.csr_matrix(Q), symmetric_mode=True).astype(np.int64)
    places = np.empty(problem.n, dtype=np.int64)
    places[order] = np.arange(problem.n)
    new_bandwidth = _bandwidth(Q, places)
    if 2 * new_bandwidth > bandwidth or new_bandwidth > _NATURAL_BANDWIDTH * problem.n**0.5:
        return None
    return on_entries(problem, order)


def _bandwidth(Q: sp.csr_array, places: np.ndarray) -> int:
    rows = places.repeat(np.diff(Q.indptr))
    return int((places[Q.indices] - rows).max(initial=0))


def _is_as_a_picture(Q: sp.csr_array, bandwidth: int) -> bool:
    """Whether most entries are coupled to the one a whole bandwidth on, as a pixel is to the one below."""
    return 2 * np.count_nonzero(Q.diagonal(bandwidth)) > Q.shape[0]


def on_entries(problem: Problem, entries: np.ndarray) -> Reduction[Problem] | None:
    """The problem on these entries, in this order, with the others at zero."""
    loss = problem.loss.restricted(entries)
    if loss is None:
        return None
    penalty = problem.penalty.restricted(np.zeros(problem.n, dtype=bool), entries)
    budget = problem.budget and problem.budget.restricted(entries)

    def restore(kept: np.ndarray) -> np.ndarray:
        x = np.zeros(problem.n)
        x[entries] = kept
        return x

    return Reduction(
        [Subproblem(loss, penalty, problem.lower[entries], problem.upper[entries], budget)], restore
    )


def _in_units(problem: Problem, units: np.ndarray) -> Reduction[Problem] | None:
    """The problem in z, where x = units · z. A negative unit flips an entry."""
    loss = problem.loss.rescaled(units)
    if loss is None:
        return None
    ends = problem.lower / units, problem.upper / units
    lower = np.minimum(*ends) + 0.0  # which turns -0 into 0
    upper = np.maximum(*ends) + 0.0
    return Reduction([Subproblem(loss, problem.penalty, lower, upper, problem.budget)], lambda z: units * z)
