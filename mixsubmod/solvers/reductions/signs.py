"""Choose a sign for each entry that makes the loss submodular, and the entries non-negative, if any does."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import COUPLING_TOLERANCE, unit_diagonal

# Most dense matrices show a conflict among this many entries, which spares a look at the others.
_CORNER = 8


def normal_signs(problem: Problem) -> np.ndarray | None:
    """Signs that make every coupling negative, or else every one-sided entry non-negative. None for all +1.

    The first kind may leave entries that are non-positive. That helps only under a charge for each entry.
    """
    loss = problem.loss.as_quadratic
    has_positive_coupling = loss is not None and loss.positive_coupling is not None
    has_negative_entry = problem.is_signed and not problem.upper.all()
    if not (has_positive_coupling or has_negative_entry):
        return None
    # 1 for an entry that can only be positive, -1 for one that can only be negative, and 0 for the others.
    sides = 1.0 * (problem.upper > 0) - (problem.lower < 0)
    signs = None if loss is None else _submodular_signs(loss, sides)
    if signs is None or ((signs * sides < 0).any() and problem.penalty.entry_costs(problem.n) is None):
        signs = np.where(sides < 0, -1.0, 1.0)
    return None if (signs > 0).all() else signs


def _submodular_signs(loss: Quadratic, sides: np.ndarray) -> np.ndarray | None:
    if _has_conflict_in_corner(loss):
        return None
    design = loss.as_least_squares
    if design is not None and design.is_wide:
        return None
    return two_colouring(loss.Q, sides)


def _has_conflict_in_corner(loss: Quadratic) -> bool:
    """Whether the couplings of some three entries have a positive product, which no flip changes."""
    corner = _coupling_signs(loss.block(np.arange(min(loss.n, _CORNER))))
    triangles = corner[:, :, None] * corner[:, None, :] * corner
    return bool((triangles > 0).any())


def _coupling_signs(Q: Matrix) -> Matrix:
    """The sign of each coupling, and 0 on the diagonal and where rounding alone made it."""
    signs = unit_diagonal(Q)
    values = signs.data if sp.issparse(signs) else signs
    values[...] = np.sign(values) * (np.abs(values) > COUPLING_TOLERANCE)
    if sp.issparse(signs):
        return signs - sp.diags_array(signs.diagonal())
    np.fill_diagonal(signs, 0.0)
    return signs


def two_colouring(Q: Matrix, sides: np.ndarray) -> np.ndarray | None:
    """Signs s with s_i s_j Q_ij <= 0 for every coupling, if there are any.

    The graph has a node for each entry and one for its negative. A negative coupling joins equal signs, and
    a positive one opposite signs. Signs exist unless a path joins some entry to its own negative. Each
    component then has two choices, and takes the one that agrees with most of the `sides`.
    """
    n = Q.shape[0]
    couplings = sp.csr_array(_coupling_signs(Q))
    equal, opposite = couplings < 0, couplings > 0
    labels = connected_components(sp.block_array([[equal, opposite], [opposite, equal]]), directed=False)[1]
    of_entry, of_negative = labels[:n], labels[n:]
    if (of_entry == of_negative).any():
        return None
    signs = np.where(of_entry < of_negative, 1.0, -1.0)
    components = np.minimum(of_entry, of_negative)
    agreement = np.bincount(components, signs * sides)
    return np.where(agreement[components] < 0, -signs, signs)
