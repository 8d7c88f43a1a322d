"""What a method can need of a problem, and what to tell the user when the problem lacks it."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mixsubmod.model.arrays import require_memory
from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.problem import Problem

# The matrix, a factor, a tableau and a corral.
DENSE_COPIES = 6
# A message lists a set of at most this many entries.
_MOST_LISTED = 10


class Lack(NamedTuple):
    """`what` completes the sentence "The method needs ...", with a witness if there is one."""

    what: str
    cure: str = ""
    is_irrelevant: bool = (
        False  # whether the method is for another kind of problem, so that this is no advice
    )


# Returns what a problem lacks, or None. Each `Need` is one, and a method may bring its own.
Requirement = Callable[[Problem], Lack | None]


class Need(Enum):
    """The requirements that several methods share. `require` checks them in this order, cheap ones first."""

    QUADRATIC = auto()
    CONIC = auto()  # a quadratic or a cvxpy expression
    GRADIENT = auto()  # or else a fit of the loss's own
    SET_PENALTY = auto()  # no Tiers
    DENSE = auto()  # memory for a few n by n matrices
    NON_NEGATIVE = auto()
    ENTRY_COSTS = auto()  # a charge for each entry, and no other
    SIGNS_SEPARATE = auto()  # signed entries only with a charge for each entry
    SUBMODULAR_LOSS = auto()
    CONVEX = auto()
    WELL_CONDITIONED = auto()
    DOMINANT = auto()  # Q is diagonally dominant, after scaling its columns
    CONVEX_LIFT = auto()
    BOUNDED_LIFT = auto()  # convex, or on a finite box
    MONOTONE_PENALTY = auto()
    SUBMODULAR_PENALTY = auto()

    def __call__(self, problem: Problem) -> Lack | None:
        return _TESTS[self](problem)


def require(problem: Problem, needs: Iterable[Need], solver: str) -> None:
    """Raise an error that names the first need which the problem does not meet, and the cure."""
    for need in sorted(needs, key=lambda need: need.value):
        if need is Need.DENSE:
            what = f"Solver {solver!r} on {problem.n:,} entries"
            require_memory(DENSE_COPIES * problem.n**2, what, "Use solver 'auto', which keeps Q sparse.")
        elif lack := need(problem):
            raise AssumptionError(f"Solver {solver!r} needs {lack.what}. {lack.cure}".rstrip())


def first_lack(problem: Problem, needs: Iterable[Requirement]) -> Lack | None:
    """Needs are tested in their order, so each may rely on those before it."""
    for need in needs:
        if lack := need(problem):
            return lack
    return None


def _quadratic(problem: Problem) -> Lack | None:
    if problem.loss.as_quadratic is not None:
        return None
    stack = "mnp+fit" if problem.loss.as_expression is None else "mnp+qp"
    return Lack(f"a quadratic loss, not {type(problem.loss).__name__}", f"Use 'auto' or {stack!r}.")


def _conic(problem: Problem) -> Lack | None:
    if problem.loss.as_quadratic is not None or problem.loss.as_expression is not None:
        return None
    return Lack(f"a quadratic or a ConvexLoss, not {type(problem.loss).__name__}", "Use 'auto' or 'mnp+fit'.")


def _gradient(problem: Problem) -> Lack | None:
    if problem.loss.as_expression is None:
        return None
    return Lack("a loss with a gradient, which a cvxpy expression does not offer", "Use 'auto' or 'mnp+qp'.")


def _set_penalty(problem: Problem) -> Lack | None:
    if not problem.penalty.is_tiered:
        return None
    return Lack("a penalty on the support alone, not Tiers", "Use solve with 'auto' or 'mnp+sweep'.")


def _dense(problem: Problem) -> Lack | None:
    try:
        require_memory(DENSE_COPIES * problem.n**2, "", "")
    except AssumptionError:
        return Lack(f"memory for dense matrices of {problem.n:,} entries a side")
    return None


def _non_negative(problem: Problem) -> Lack | None:
    if not problem.is_signed:
        return None
    return Lack("non-negative entries (lower=0), but these are signed", "Use 'auto'.")


def _entry_costs(problem: Problem) -> Lack | None:
    if problem.penalty.entry_costs(problem.n) is not None:
        return None
    return Lack("a charge for each entry, as Cardinality is, but here entries share charges", "Use 'auto'.")


def _signs_separate(problem: Problem) -> Lack | None:
    if not problem.is_signed or problem.penalty.entry_costs(problem.n) is not None:
        return None
    what = "lower=0 with this penalty: signed entries are submodular only with Cardinality"
    return Lack(what, "Use 'auto'.")


def _submodular_loss(problem: Problem) -> Lack | None:
    finding = problem.loss.submodularity(problem.lower, problem.upper)
    if finding.holds:
        return None
    cure = "Use 'auto', or 'lift+' before the solver's name."
    if problem.loss.as_quadratic is None:
        cure = "check(problem) has what a sample found. Use 'auto'." if finding.witness else "Use 'auto'."
    return Lack(f"a submodular loss, but {finding.reason}", cure)


def _convex(problem: Problem) -> Lack | None:
    if problem.loss.is_convex:
        return None
    cure = "Give finite upper bounds and use 'auto' or 'mnp+sdp'."
    return Lack("a convex loss, but Q has a negative eigenvalue", cure)


def _well_conditioned(problem: Problem) -> Lack | None:
    if not problem.loss.is_ill_conditioned:
        return None
    return Lack("a matrix Q that keeps its digits in double precision, but this one is nearly singular")


def _dominant(problem: Problem) -> Lack | None:
    if problem.quadratic.dominance is not None:
        return None
    return Lack("a Q whose diagonal outweighs its couplings, in some units, but this one's does not")


def _convex_lift(problem: Problem) -> Lack | None:
    if problem.quadratic.has_convex_lift:
        return None
    what = "a convex lift, but Q⁻ - Q⁺ (Q with every coupling made negative) has a negative eigenvalue"
    return Lack(what, "Use 'auto'.")


def _bounded_lift(problem: Problem) -> Lack | None:
    if np.isfinite(problem.upper).all() or problem.quadratic.has_convex_lift:
        return None
    return Lack("finite upper bounds, as the lift of this loss is not convex", "Give them, or use 'auto'.")


def _monotone_penalty(problem: Problem) -> Lack | None:
    witness = problem.penalty.audit(problem.n).not_monotone
    if not witness:
        return None
    members, entry = witness
    return Lack(f"a monotone penalty, but it falls when entry {entry} joins {_short(members)}")


def _submodular_penalty(problem: Problem) -> Lack | None:
    witness = problem.penalty.audit(problem.n).not_submodular
    if not witness:
        return None
    members, first, second = witness
    fault = f"on {_short(members)} entry {second} costs more once entry {first} has joined"
    return Lack(f"a submodular penalty, but {fault}", "Use 'auto'.")


def _short(members: list[int]) -> str:
    return f"the set {members}" if len(members) <= _MOST_LISTED else f"a set of {len(members)} entries"


_TESTS: dict[Need, Requirement] = {
    Need.QUADRATIC: _quadratic,
    Need.CONIC: _conic,
    Need.GRADIENT: _gradient,
    Need.SET_PENALTY: _set_penalty,
    Need.DENSE: _dense,
    Need.NON_NEGATIVE: _non_negative,
    Need.ENTRY_COSTS: _entry_costs,
    Need.SIGNS_SEPARATE: _signs_separate,
    Need.SUBMODULAR_LOSS: _submodular_loss,
    Need.CONVEX: _convex,
    Need.WELL_CONDITIONED: _well_conditioned,
    Need.DOMINANT: _dominant,
    Need.CONVEX_LIFT: _convex_lift,
    Need.BOUNDED_LIFT: _bounded_lift,
    Need.MONOTONE_PENALTY: _monotone_penalty,
    Need.SUBMODULAR_PENALTY: _submodular_penalty,
}

# The usual first needs of a method that works on Q.
CONVEX_QUADRATIC = (Need.QUADRATIC, Need.SET_PENALTY, Need.CONVEX)
# What makes g + H submodular, and its minimum the optimum.
SUBMODULARITY = (Need.SIGNS_SEPARATE, Need.SUBMODULAR_LOSS, Need.MONOTONE_PENALTY, Need.SUBMODULAR_PENALTY)


def is_submodular(problem: Problem) -> bool:
    return first_lack(problem, SUBMODULARITY) is None
