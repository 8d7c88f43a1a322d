"""The rows of the table of methods for the dynamic programs."""

from mixsubmod.model.needs import CONVEX_QUADRATIC, Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.chain.solve import solve_chain
from mixsubmod.solvers.dynamic import samples
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.tree import solve as tree


def _tridiagonal(problem: Problem) -> Lack | None:
    return Lack("a Q that couples each entry only to the next") if problem.quadratic.bands is None else None


def _scanned_penalty(problem: Problem) -> Lack | None:
    if problem.penalty.chain_costs(problem.n) is None:
        return Lack("a penalty made of Cardinality, Intervals and Range")
    return None


def _as_sparse_as_a_tree(problem: Problem) -> Lack | None:
    loss = problem.quadratic
    if problem.n >= tree.TREE_ENTRIES and loss.has_sparse_Q and problem.n < loss.Q.nnz < 3 * problem.n:
        return None
    return Lack("a sparse Q whose couplings make no cycle")


ROWS = (
    Method(
        "chain",
        (*CONVEX_QUADRATIC, _tridiagonal, _scanned_penalty, Need.WELL_CONDITIONED),
        solve_chain,
        samples.chains,
    ),
    Method(
        "tree",
        (*CONVEX_QUADRATIC, _as_sparse_as_a_tree, Need.ENTRY_COSTS, Need.WELL_CONDITIONED),
        tree.solve_tree,
        samples.trees,
        hands_on=True,
    ),
)
