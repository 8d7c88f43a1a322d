"""Shrink a problem to what its screening bounds leave open."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.base import Restricted
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.reductions.elimination import eliminate
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.screening.bounds import ScreeningBounds


class Split(NamedTuple):
    """Two masks, which between them hold the entries with more than one possible value."""

    interior: np.ndarray  # those that are paid for, and never touch a bound
    kept: np.ndarray


def split_entries(screening: ScreeningBounds) -> Split:
    moving = screening.low < screening.high
    is_clear_of_bounds = (screening.lower < screening.low) & (screening.high < screening.upper)
    interior = moving & screening.inside & is_clear_of_bounds
    return Split(interior, moving & ~interior)


def remaining_penalty(penalty: Penalty, inside: np.ndarray, entries: np.ndarray) -> Penalty:
    chain = penalty.chain_costs(len(inside))
    if chain and chain.span:  # a sum that holds Range would lose its scan if each part were restricted
        return Restricted(penalty, inside, entries)
    return penalty.restricted(inside, entries)


def shrink(whole: ScreeningBounds, clock: Clock) -> Reduction[ScreeningBounds]:
    """Fix the entries with one possible value, and eliminate the interior ones. A dense problem remains."""
    split = split_entries(whole)
    interior, kept = np.flatnonzero(split.interior), np.flatnonzero(split.kept)
    fixed = np.where(whole.low == whole.high, whole.low, 0.0)
    elimination = eliminate(whole.loss, fixed, interior, kept, clock)
    interior_low, interior_high = whole.low[interior], whole.high[interior]

    def restore(kept_x: np.ndarray) -> np.ndarray:
        x = elimination.restore(kept_x)
        x[interior] = np.clip(x[interior], interior_low, interior_high)
        return x

    penalty = remaining_penalty(whole.problem.penalty, whole.inside, kept)
    problem = Subproblem(elimination.parts[0], penalty, whole.lower[kept], whole.upper[kept])
    part = ScreeningBounds(problem, clock, whole.known_on(kept))
    return Reduction([part], restore, loss=elimination.loss, charge=whole.paid_charge)
