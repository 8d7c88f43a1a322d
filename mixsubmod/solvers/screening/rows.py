"""The rows of the table of methods for screening, and for the sweep."""

from mixsubmod.model.needs import CONVEX_QUADRATIC, SUBMODULARITY, Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.screening import samples
from mixsubmod.solvers.screening.dense import solve_dense
from mixsubmod.solvers.screening.fields.bounds import typical_stiffness
from mixsubmod.solvers.screening.fields.solve import solve_field
from mixsubmod.solvers.screening.large import at_least_weakly_dominant, large_and_sparse, solve_sparse
from mixsubmod.solvers.screening.sweeps import solve_by_sweeps
from mixsubmod.solvers.settings import settings


def _field_with_squared_roughness(problem: Problem) -> Lack | None:
    field = problem.loss.as_field if problem.loss.is_on_graph else None
    if field is None or field.roughness != "squared" or field.misfit == "squared":
        return Lack("a MarkovField with a squared roughness")
    return None


def _long_and_loose_counts(problem: Problem) -> Lack | None:
    limits = settings().screening
    field = problem.loss.as_field
    assert field is not None
    is_long = field.misfit == "poisson" and problem.n >= limits.long_counts
    if is_long and typical_stiffness(field) <= limits.stiffest_counts:
        return None
    return Lack("many counts, lightly smoothed")


def _no_tiny_design(problem: Problem) -> Lack | None:
    """The search would get what is left of one anyway. It is as quick alone, and compiles less."""
    is_tiny = problem.loss.as_least_squares is not None and problem.n <= settings().screening.searched_entries
    if is_tiny and problem.quadratic.positive_coupling:
        return Lack("more columns than the search takes at once")
    return None


_SCREENABLE = (Need.SUBMODULAR_PENALTY, Need.WELL_CONDITIONED)

FIELDS = Method(
    "pruning, components",
    (_field_with_squared_roughness, Need.SET_PENALTY, Need.SUBMODULAR_PENALTY),
    solve_field,
    samples.fields,
    on_Q=False,
    hands_on=True,
    fast_if=SUBMODULARITY,
)

LONG_COUNTS = FIELDS._replace(needs=(*FIELDS.needs, _long_and_loose_counts, Need.ENTRY_COSTS), is_fast=False)
SPARSE = Method(
    "pruning, components",
    (*CONVEX_QUADRATIC, at_least_weakly_dominant, *_SCREENABLE, large_and_sparse),
    solve_sparse,
    samples.images,
    hands_on=True,
    fast_if=SUBMODULARITY,
)
DENSE = Method(
    "pruning",
    (*CONVEX_QUADRATIC, _no_tiny_design, Need.DOMINANT, *_SCREENABLE),
    solve_dense,
    samples.dominant,
    hands_on=True,
    fast_if=SUBMODULARITY,
)
SWEEPS = Method(
    "mnp+sweep",
    (*CONVEX_QUADRATIC, *SUBMODULARITY, Need.WELL_CONDITIONED),
    lambda problem, monitor, _: solve_by_sweeps(problem, monitor),
    samples.singular,
)
