"""The rule for a single entry, which every kind of screening pass applies.

With all other entries fixed, the loss in entry j is, but for a constant,

    curvature · x² - 2 pull · x + misfit(x),    where pull = -p_j/2 - Σ Q_jk x_k over the others.

A quadratic loss has no misfit. The best x rises with the pull, and so does its *gain* over x = 0, on either
side of zero. The others' screening bounds give the least and the most pull. So they give new screening
bounds for j, and the least and the most that it gains. If it always gains more than it costs, it is *inside*
the support. A side of zero on which it never does is closed.
"""

from typing import Any, NamedTuple

from mixsubmod.linalg.misfits import Misfit, best_value, misfit_change, misfit_size
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import subroutine

# The roundings in a gain or a best value, besides those of the sum that makes the pull.
_ROUNDINGS_AFTER_THE_SUM = 4


class PullRange(NamedTuple):
    """What an entry's row of Q makes of the others' screening bounds."""

    curvature: float  # Q_jj, or TINY in place of 0
    least: float
    most: float
    size: float  # the sum of the sizes of the pulls' terms
    terms: int


class Narrowed(NamedTuple):
    move: float  # how far the bounds moved, squared and times the curvature, which makes it a loss
    least_gain: float  # both are 0 for an entry that was inside
    most_gain: float
    is_decided: bool  # whether it has just gone inside, or lost a side


@subroutine(inline=True)
def sum_rounding(terms: int) -> float:
    """The rounding in what is worked out from a sum of this many terms, as a share of their sizes."""
    return EPS * (_ROUNDINGS_AFTER_THE_SUM + terms)


@subroutine(inline=True)
def widened_pulls(misfit: Misfit | None, j: int, pulls: PullRange) -> tuple[float, float]:
    """The least and the most pull, moved apart by enough to cover all rounding in the rule."""
    error = sum_rounding(pulls.terms) * (pulls.size + misfit_size(misfit, j, pulls.curvature, 0.0))
    return pulls.least - error, pulls.most + error


@subroutine(inline=True)
def gain_at(misfit: Misfit | None, j: int, curvature: float, pull: float, x: float) -> float:
    """How much lower the loss is at this value of entry j than at zero."""
    return x * (2.0 * pull - curvature * x) - misfit_change(misfit, j, 0.0, x)


@subroutine(inline=True)
def narrow_entry(
    bounds: Any, misfit: Misfit | None, j: int, pulls: PullRange, least_cost: float, most_cost: float
) -> Narrowed:
    """Apply the rule. `bounds` is any record with the arrays low, high, lower, upper and inside."""
    curvature = pulls.curvature
    least_pull, most_pull = widened_pulls(misfit, j, pulls)
    lower, upper = bounds.lower[j], bounds.upper[j]
    low = min(max(best_value(misfit, j, curvature, least_pull), lower), upper)
    high = min(max(best_value(misfit, j, curvature, most_pull), lower), upper)

    least_gain = 0.0
    most_gain = 0.0
    is_decided = False
    if not bounds.inside[j]:
        gain_at_low = gain_at(misfit, j, curvature, least_pull, low)
        gain_at_high = gain_at(misfit, j, curvature, most_pull, high)
        if low > 0:
            least_gain = gain_at_low
        elif high < 0:
            least_gain = gain_at_high
        if least_gain > most_cost:
            bounds.inside[j] = True
            most_gain = least_gain
            is_decided = True
        else:
            if high > 0 and gain_at_high > least_cost:
                most_gain = gain_at_high
            else:
                bounds.upper[j] = 0.0
                high = 0.0
                is_decided = upper > 0
            if low < 0 and gain_at_low > least_cost:
                most_gain = max(most_gain, gain_at_low)
            else:
                bounds.lower[j] = 0.0
                low = 0.0
                is_decided |= lower < 0

    # The bounds only ever narrow, whatever the rounding.
    low = min(max(low, bounds.low[j]), bounds.high[j])
    high = max(min(high, bounds.high[j]), low)
    distance = (low - bounds.low[j]) + (bounds.high[j] - high)
    bounds.low[j] = low
    bounds.high[j] = high
    return Narrowed(curvature * distance * distance, min(least_gain, most_gain), most_gain, is_decided)
