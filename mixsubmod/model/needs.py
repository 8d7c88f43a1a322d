"""What a method can need of a problem, and the error when the problem lacks it."""

from collections.abc import Iterable
from enum import Enum, auto

import numpy as np

from mixsubmod.model.arrays import require_memory
from mixsubmod.model.convex_loss import ConvexLoss
from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.problem import Problem

# The matrix, a factor, a tableau and a corral.
DENSE_COPIES = 6


class Need(Enum):
    """Checked in this order, the cheap ones first."""

    QUADRATIC = auto()
    SET_PENALTY = auto()  # no Tiers
    DENSE = auto()  # memory for a few n by n matrices
    NON_NEGATIVE = auto()
    SIGNS_SEPARATE = auto()  # signed entries only with a cost for each entry
    SUBMODULAR_LOSS = auto()
    CONVEX = auto()
    CONVEX_LIFT = auto()
    BOUNDED_LIFT = auto()  # convex, or on a finite box
    MONOTONE_PENALTY = auto()
    SUBMODULAR_PENALTY = auto()


def require(problem: Problem, needs: Iterable[Need], solver: str) -> None:
    """Raise an error that names the first need which the problem does not meet, and the cure."""
    for need in sorted(needs, key=lambda need: need.value):
        if need is Need.DENSE:
            what = f"Solver {solver!r} on {problem.n:,} entries"
            require_memory(DENSE_COPIES * problem.n**2, what, "Use solver 'auto', which keeps Q sparse.")
        elif lack := shortfall(problem, need):
            raise AssumptionError(f"Solver {solver!r} needs {lack}")


def shortfall(problem: Problem, need: Need) -> str | None:
    """What is lacking, with its witness and a cure; None if the need is met."""
    loss = problem.loss
    quadratic = loss if isinstance(loss, Quadratic) else None
    match need:
        case Need.QUADRATIC if not quadratic:
            return f"a quadratic loss, not {type(loss).__name__}. Use 'auto' or 'mnp+qp'."
        case Need.SET_PENALTY if problem.penalty.is_tiered:
            return "a penalty on the support alone, not Tiers. Use solve with 'auto' or 'mnp+sweep'."
        case Need.NON_NEGATIVE if problem.is_signed:
            return "non-negative entries (lower=0), but these are signed. Use 'auto'."
        case Need.SIGNS_SEPARATE if problem.is_signed and problem.penalty.entry_costs(problem.n) is None:
            return (
                "lower=0 with this penalty: signed entries are submodular only with Cardinality. Use 'auto'."
            )
        case Need.SUBMODULAR_LOSS if quadratic and quadratic.positive_coupling:
            i, j = quadratic.positive_coupling
            coupling = quadratic.block(np.array([i, j]))[0, 1]
            return (
                f"a submodular loss, but Q[{i}, {j}] = {coupling:.3g} is positive. "
                "Use 'auto', or 'lift+' before the solver's name."
            )
        case Need.SUBMODULAR_LOSS if isinstance(loss, ConvexLoss) and loss.crossing(
            problem.lower, problem.upper
        ):
            return (
                "a submodular loss, but a sample shows that this one is not; "
                "check(problem) has the points. Use 'auto'."
            )
        case Need.CONVEX if quadratic and not quadratic.is_convex:
            return (
                "a convex loss, but Q has a negative eigenvalue. "
                "Give finite upper bounds and use 'auto' or 'mnp+sdp'."
            )
        case Need.CONVEX_LIFT if quadratic and not quadratic.has_convex_lift:
            return (
                "a convex lift, "
                "but Q⁻ - Q⁺ (Q with every coupling made negative) has a negative eigenvalue. Use 'auto'."
            )
        case Need.BOUNDED_LIFT if (
            quadratic and np.isinf(problem.upper).any() and not quadratic.has_convex_lift
        ):
            return "finite upper bounds, as the lift of this loss is not convex. Give them, or use 'auto'."
        case Need.MONOTONE_PENALTY if fall := problem.penalty.audit(problem.n).not_monotone:
            return f"a monotone penalty, but it falls when entry {fall[1]} joins {_short(fall[0])}."
        case Need.SUBMODULAR_PENALTY if rise := problem.penalty.audit(problem.n).not_submodular:
            return (
                f"a submodular penalty, but on {_short(rise[0])} entry {rise[2]} costs more "
                f"once entry {rise[1]} has joined. Use 'auto'."
            )
    return None


def _short(members: list[int]) -> str:
    return f"the set {members}" if len(members) <= 10 else f"a set of {len(members)} entries"
