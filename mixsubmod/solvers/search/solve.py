"""The way into the search: it takes any loss that has an oracle, and any monotone penalty."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import dense, require_memory
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.needs import DENSE_COPIES
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import with_loss
from mixsubmod.oracles.base import Oracle
from mixsubmod.oracles.box import BoxOracle
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.search.branch_and_bound import Tree
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.gram import is_kept_whole
from mixsubmod.solvers.search.items import Items
from mixsubmod.solvers.search.linear_models.plan import search_linear_model
from mixsubmod.solvers.search.quadratic import OwnBound, offer_first_point, search_quadratic
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.submodular.stacks import make_oracle, natural_oracle, set_function

# A tall design is compressed in blocks of this many rows, or of so many rows for each column if that is more.
_ROWS_AT_ONCE = 4096
_ROWS_FOR_A_COLUMN = 4
_WIDE_ADVICE = "With more columns than rows and no ridge, little can be ruled out. A ridge would help."
_LARGE_ADVICE = "With so many columns and no ridge, little can be ruled out. A ridge would help."


def search(
    problem: Problem, monitor: Monitor, nodes: float = np.inf, own_bound: OwnBound | None = None
) -> None:
    """Search at most `nodes` nodes. For a quadratic loss, `own_bound` replaces the relaxation."""
    if own_bound is None:
        monitor.credit("branch and bound")
    zero = np.zeros(problem.n)
    monitor.offer(problem.net_cost_at_zero, zero, problem.net_cost(zero)[1])
    _check_size(problem, monitor)
    tree = Tree(monitor)
    problem = _with_fewer_rows(problem, tree, share_costs=own_bound is None)
    fits = _fit_bound(problem, tree, share_costs=own_bound is None)
    items = fits.items
    linear_model = problem.loss.as_linear_model
    try:
        if problem.is_convex_quadratic and items.chargeable.any():
            search_quadratic(fits, nodes, own_bound)
        elif linear_model and items.chargeable.any() and not items.function.has_tiers:
            search_linear_model(fits, linear_model, nodes)
        else:
            tree.search(items.root(monitor.bound), [items.settle, fits], tree.split, nodes)
    finally:
        oracle = items.function.oracle
        monitor.count_oracle_calls(oracle.calls)
        monitor.note(**oracle.notes(monitor.tolerance))


def _check_size(problem: Problem, monitor: Monitor) -> None:
    """Refuse a dense matrix that would not fit in memory, and say where only a ridge would give a bound."""
    design = problem.loss.as_least_squares
    if design is None or is_kept_whole(design):
        if problem.loss.as_linear_model is None:
            cure = "Add a ridge, which lets solver 'auto' keep Q sparse or not form it."
            require_memory(DENSE_COPIES * problem.n**2, f"A search on {problem.n:,} entries", cure)
    elif not design.ridge:
        monitor.note(advice=_WIDE_ADVICE if design.n > len(design.b) else _LARGE_ADVICE)


def _fit_bound(problem: Problem, tree: Tree, share_costs: bool) -> FitBound:
    monitor = tree.monitor
    oracle: Oracle
    if problem.loss.as_quadratic is not None and problem.loss.is_convex:
        oracle = BoxOracle(problem.quadratic, monitor.clock)
    else:
        oracle = make_oracle(natural_oracle(problem), problem, monitor.clock)
    knapsack = problem.budget.knapsack(problem.loss.shape) if problem.budget else None
    items = Items(set_function(problem, oracle, monitor), knapsack, share_costs)
    return FitBound(problem, items, tree)


def _with_fewer_rows(problem: Problem, tree: Tree, share_costs: bool) -> Problem:
    """A tall design gives way to its triangular factor, on which every fit is quicker.

    Points and net costs stay what they were, so this needs no reduction with a way back.
    """
    loss = problem.loss.as_least_squares
    if loss is None or not is_kept_whole(loss):
        return problem
    is_slow = len(loss.b) * loss.n**2 > settings().search.quick_products
    if is_slow and problem.is_convex_quadratic:
        offer_first_point(_fit_bound(problem, tree, share_costs))
    if len(loss.b) <= 2 * loss.n or (is_slow and sp.issparse(loss.design)):
        return problem
    return with_loss(problem, _compressed(loss, tree.monitor.clock if is_slow else Clock()))


def _compressed(loss: LeastSquares, clock: Clock) -> LeastSquares:
    """The same loss on the triangular factor of [D b], which has n + 1 rows."""
    factor = np.zeros((0, loss.n + 1))
    step = max(_ROWS_AT_ONCE, _ROWS_FOR_A_COLUMN * loss.n)
    for start in range(0, len(loss.b), step):
        clock.check()
        rows = slice(start, start + step)
        block = np.column_stack([dense(loss.design[rows]), loss.target[rows]])
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    compressed = LeastSquares(factor[:, :-1], factor[:, -1], loss.ridge)
    compressed.has_convex_lift = loss.has_convex_lift
    return compressed
