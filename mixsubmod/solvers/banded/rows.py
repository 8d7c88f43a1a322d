"""The row of the table of methods for a Q with a few bands."""

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.definite import bandwidth
from mixsubmod.model.needs import Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.banded import samples
from mixsubmod.solvers.banded.series import WIDTHS
from mixsubmod.solvers.banded.solve import solve_banded
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.settings import settings


def _few_bands(problem: Problem) -> Lack | None:
    """A field is left to the methods for submodular problems, which need no Q."""
    loss = problem.quadratic
    is_formed_quickly = (
        loss.has_sparse_Q or loss.as_least_squares is None or _may_be_banded(loss.as_least_squares.design)
    )
    if not loss.is_on_graph and is_formed_quickly and 1 < bandwidth(loss.Q) <= max(WIDTHS):
        return None
    return Lack(f"a Q that couples each entry only to the next {max(WIDTHS)}", is_irrelevant=True)


def _may_be_banded(design: Matrix) -> bool:
    """A quick test that spares most regressions the work of forming Q."""
    rows, columns = design.shape
    return rows >= columns and not (design[:, [0]].T @ design[:, [-1]]).sum()


def _long(problem: Problem) -> Lack | None:
    if problem.n >= settings().banded.least_entries:
        return None
    return Lack("more than a few entries", is_irrelevant=True)


def _scanned_penalty(problem: Problem) -> Lack | None:
    costs = problem.penalty.chain_costs(problem.n)
    if costs is None or costs.span or costs.opening:
        return Lack("a penalty made of Cardinality and Intervals")
    return None


BANDED = Method(
    "banded",
    (
        Need.QUADRATIC,
        Need.SET_PENALTY,
        _long,
        _few_bands,
        _scanned_penalty,
        Need.CONVEX,
        Need.WELL_CONDITIONED,
    ),
    solve_banded,
    samples.banded,
    hands_on=True,
)
