"""The dynamic programs' rows of the table of methods. A field comes first: it has digits that Q lacks."""

from mixsubmod.model.needs import CONVEX_QUADRATIC, Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.dynamic import samples
from mixsubmod.solvers.dynamic.field import field_of, solve_field_forest, solve_field_series
from mixsubmod.solvers.dynamic.quadratic import solve_acyclic, solve_tridiagonal
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.settings import settings

# A forest's Q has its diagonal, and under two entries more for each row.
_FOREST_CELLS_PER_ROW = 3


def _field(problem: Problem) -> Lack | None:
    return Lack("a Denoising or MarkovField loss") if problem.loss.as_field is None else None


def _series(problem: Problem) -> Lack | None:
    if settings().dynamic.scans_series and field_of(problem).graph.series_weights is not None:
        return None
    return Lack("edges that join each entry only to the next")


def _as_few_edges_as_a_forest(problem: Problem) -> Lack | None:
    if len(field_of(problem).graph.weights) < problem.n:
        return None
    return Lack("edges that make no cycle")


def _tridiagonal(problem: Problem) -> Lack | None:
    if settings().dynamic.scans_series and problem.quadratic.bands is not None:
        return None
    return Lack("a Q that couples each entry only to the next")


def _scanned_penalty(problem: Problem) -> Lack | None:
    if problem.penalty.chain_costs(problem.n) is None:
        return Lack("a penalty made of Cardinality, Intervals and Range")
    return None


def _as_sparse_as_a_forest(problem: Problem) -> Lack | None:
    loss = problem.quadratic
    is_sparse = problem.n >= settings().dynamic.least_tree_entries and loss.has_sparse_Q
    if is_sparse and problem.n < loss.Q.nnz < _FOREST_CELLS_PER_ROW * problem.n:
        return None
    return Lack("a sparse Q whose couplings make no cycle")


FIELD_ON_SERIES = Method(
    "chain",
    (_field, Need.SET_PENALTY, _series, _scanned_penalty),
    solve_field_series,
    samples.field_series,
    on_Q=False,
)
FIELD_ON_FOREST = Method(
    "tree",
    (_field, Need.SET_PENALTY, _as_few_edges_as_a_forest, Need.ENTRY_COSTS),
    solve_field_forest,
    samples.field_trees,
    on_Q=False,
    hands_on=True,
)
TRIDIAGONAL = Method(
    "chain",
    (*CONVEX_QUADRATIC, _tridiagonal, _scanned_penalty, Need.WELL_CONDITIONED),
    solve_tridiagonal,
    samples.chains,
)
ACYCLIC = Method(
    "tree",
    (*CONVEX_QUADRATIC, _as_sparse_as_a_forest, Need.ENTRY_COSTS, Need.WELL_CONDITIONED),
    solve_acyclic,
    samples.trees,
    hands_on=True,
)
