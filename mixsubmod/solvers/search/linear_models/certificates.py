"""Bounds on a linear model's least loss on a set of columns, from its quadratic model at an *anchor*.

At the anchor, row i has the loss ℓ_i, the slope θ_i and the curvature w_i. The model uses a curvature
c_i = ρ_i w_i. Say that its minimiser on some set moves the predictor by δ. Then the slopes θ + cδ are
orthogonal to the set's columns, or point into their bounds. So the tangents of those slopes give a bound,

    least loss >= Σ ℓ_i + Σ (θ_i + c_i δ_i) δ_i - Σ tilt_i(δ_i),

where tilt_i is the quartic of `ConjugateTerms` at u = ρ_i δ_i. That costs one pass over the rows, and no
exponential. It holds while each u is within its row's limits. Rows that are close to a limit get a small ρ.

The anchor's own set gives one such dual point, which serves all its subsets too. Where a subset's own point
breaks a limit, or its quartic terms are large, a point between the two is taken.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.search.linear_models.anchors import Anchors, Buffers, Columns, expand, minimize_model
from mixsubmod.solvers.search.linear_models.products import combine
from mixsubmod.solvers.search.linear_models.rows import Rows

# The points tried between two dual points, each this share of the way to the one before.
_TRIED_LENGTHS = 8
_SHORTENING = 0.88
_MAX_NEWTON_STEPS = 60
# A step is halved if it raises the loss by this share of the precision. So it is, a few times, if it ends
# where the Hessian is singular.
_NOISE = 1e-3
_MAX_FAILURES = 3
# The work of a certificate's sums, counted in columns.
_CERTIFICATE_WORK = 10


class _Sums(NamedTuple):
    linear: float  # Σ (θ + cδ) δ
    square: float  # the three parts of Σ tilt(δ)
    cubic: float
    quartic: float
    broken_limits: int


class Certificate(NamedTuple):
    bound: float
    estimate: float  # of the least loss, which a new anchor would prove


class Refit(NamedTuple):
    bound: float
    is_anchored: bool  # whether the slot now holds a model of the set, with a dual point of its own


@subroutine(sums=True)
def certify(
    columns: Columns,
    anchors: Anchors,
    slot: int,
    buffers: Buffers,
    used: np.ndarray,
    x: np.ndarray,
    needed: float,
    is_subset: bool,
) -> Certificate:
    """Bound the loss on the used columns, where x minimises the slot's model. It tries no harder than needed.

    `is_subset` says whether the anchor's own dual point serves these columns. It leaves δ in `buffers.move`.
    """
    move = buffers.move
    combine(columns.values, used, x, anchors.start[slot], move)
    buffers.work[0] += len(move) * (len(used) + _CERTIFICATE_WORK)
    sums = _sums(anchors, slot, move)
    loss = anchors.loss[slot] - anchors.error[slot] - anchors.relative_error[slot] * sums.square
    estimate = loss + sums.linear - sums.square + sums.cubic
    bound = estimate - sums.quartic if sums.broken_limits == 0 else -np.inf
    if is_subset and not bound >= needed:
        longest = _longest_step(anchors, slot, move) if sums.broken_limits else 1.0
        own_linear = anchors.own_linear[slot]
        length = _best_length(sums, own_linear, longest)
        if length < 1.0:
            linear = (1.0 - length) * own_linear + length * sums.linear
            bound = max(bound, loss + linear - _tilts_between(anchors, slot, move, length))
    return Certificate(bound if bound < np.inf else -np.inf, estimate)


@subroutine(sums=True)
def _sums(anchors: Anchors, slot: int, move: np.ndarray) -> _Sums:
    linear = 0.0
    square = 0.0
    cubic = 0.0
    quartic = 0.0
    within_limits = 0
    for i in range(len(move)):
        delta = move[i]
        delta_squared = delta * delta
        linear += (anchors.slopes[slot, i] + anchors.curvatures[slot, i] * delta) * delta
        square += anchors.square[slot, i] * delta_squared
        cubic += anchors.cubic[slot, i] * delta_squared * delta
        quartic += anchors.quartic[slot, i] * delta_squared * delta_squared
        # Counting the rows that pass, and not those that fail, makes a NaN fail.
        within_limits += (anchors.least_move[slot, i] <= delta) & (delta <= anchors.most_move[slot, i])
    return _Sums(linear, square, cubic, quartic, len(move) - within_limits)


@subroutine
def _longest_step(anchors: Anchors, slot: int, move: np.ndarray) -> float:
    """The greatest share of the way from the anchor's own move to this one that keeps every limit."""
    longest = 1.0
    for i in range(len(move)):
        if anchors.least_move[slot, i] <= move[i] <= anchors.most_move[slot, i]:
            continue
        limit = anchors.least_move[slot, i] if move[i] < 0 else anchors.most_move[slot, i]
        length = (limit - anchors.own_move[slot, i]) / (move[i] - anchors.own_move[slot, i])
        longest = min(longest, length) if length >= 0 else 0.0
    return longest


@subroutine
def _best_length(sums: _Sums, own_linear: float, longest: float) -> float:
    """Chosen as if the anchor's own move were 0, which it nearly is."""
    best_length = longest
    best_rise = -np.inf
    length = longest
    for _ in range(_TRIED_LENGTHS):
        tilts = length**2 * (sums.square - length * (sums.cubic - length * sums.quartic))
        rise = length * (sums.linear - own_linear) - tilts
        if rise <= best_rise:
            break
        best_length = length
        best_rise = rise
        length *= _SHORTENING
    return best_length


@subroutine(sums=True)
def _tilts_between(anchors: Anchors, slot: int, move: np.ndarray, length: float) -> float:
    total = 0.0
    for i in range(len(move)):
        delta = anchors.own_move[slot, i] + length * (move[i] - anchors.own_move[slot, i])
        higher_terms = anchors.cubic[slot, i] - delta * anchors.quartic[slot, i]
        total += delta * delta * (anchors.square[slot, i] - delta * higher_terms)
    return total


@subroutine
def refit(
    rows: Rows,
    columns: Columns,
    anchors: Anchors,
    slot: int,
    buffers: Buffers,
    used: np.ndarray,
    x: np.ndarray,
    needed: float,
    precision: float,
    stop: np.ndarray,
) -> Refit:
    """Newton's method on the used columns, from x. Each iterate becomes the slot's anchor.

    It ends when the bound reaches `needed`, or lies within `precision` of the anchor's loss. Then x minimises
    the slot's model, and `buffers.inverse` inverts its Hessian.
    """
    previous = buffers.previous
    for j in used:
        previous[j] = 0.0
    previous_loss = columns.loss_at_zero
    bound = -np.inf
    failures = 0
    for _ in range(_MAX_NEWTON_STEPS):
        expand(rows, columns, anchors, slot, buffers, used, x)
        if stop[0]:
            break
        centre = anchors.centre[slot]
        is_no_worse = anchors.loss[slot] <= previous_loss + _NOISE * precision
        if not (is_no_worse and minimize_model(columns, anchors, slot, buffers, used, 0, x, stop)):
            failures += is_no_worse
            if failures > _MAX_FAILURES:
                break
            for j in used:
                x[j] = 0.5 * (centre[j] + previous[j])
            continue
        previous_loss = anchors.loss[slot]
        for j in used:
            previous[j] = centre[j]

        own_bound = certify(columns, anchors, slot, buffers, used, x, needed, False).bound
        bound = max(bound, own_bound)
        if bound >= needed:
            break
        if previous_loss - own_bound <= precision + 2.0 * anchors.error[slot]:
            for i in range(len(buffers.move)):
                anchors.own_move[slot, i] = buffers.move[i]
            anchors.own_linear[slot] = _sums(anchors, slot, buffers.move).linear
            return Refit(bound, True)
    return Refit(bound, False)
