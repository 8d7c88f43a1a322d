"""Choose the parts of the search for a problem, and run it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from mixsubmod.minimizers import mnp
from mixsubmod.model.arrays import require_memory
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.needs import DENSE_COPIES
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import unit_diagonal
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.oracles.box import BoxOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.search.elimination import Elimination
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.gram import WEAK_DIAGONAL, Gram, is_kept_whole
from mixsubmod.solvers.search.items import Items
from mixsubmod.solvers.search.leaps_and_bounds import LeapsAndBounds
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.search.perspective import PerspectiveBound
from mixsubmod.solvers.search.tree import BARRED, PAID, Branching, Node, Part, Tree
from mixsubmod.solvers.submodular.lift import lifted_function
from mixsubmod.solvers.submodular.stacks import make_oracle, natural_oracle, set_function

# Up to this many entries, under a price and under a budget, leaps and bounds beats any relaxation.
LEAP_ENTRIES, BUDGET_LEAP_ENTRIES = 24, 54
NODES_BEFORE_LIFT, _LIFT_ITERATIONS = 3, 10  # for each entry
# A loss at zero this many times the best cost is mostly explained by entries that are surely in.
_DOMINATED, _PROBES = 1e3, 8
_ROWS_AT_ONCE, _QUICK_PRODUCTS, _MAX_ELIMINATED = 4096, 2e9, 64
_ADVICE = "With more columns than rows and no ridge, little can be ruled out. A ridge would help."


def search(
    problem: Problem,
    monitor: Monitor,
    nodes: float = np.inf,
    own_bound: Callable[[FitBound, LocalSearch], Part] | None = None,
) -> None:
    """For any loss that has an oracle, and any monotone penalty. `own_bound` replaces the relaxation."""
    loss, tree = problem.loss.as_least_squares, Tree(monitor)
    if own_bound is None:
        monitor.credit("branch and bound")
    monitor.offer(problem.net_cost_at_zero, np.zeros(problem.n), problem.net_cost(np.zeros(problem.n))[1])
    if loss is None or is_kept_whole(loss):
        cure = "Add a ridge, which lets solver 'auto' keep Q sparse or not form it."
        require_memory(DENSE_COPIES * problem.n**2, f"A search on {problem.n:,} entries", cure)
    elif not loss.ridge:
        monitor.note(advice=_ADVICE)
    knapsack = problem.budget.knapsack(problem.loss.shape) if problem.budget else None

    def fit_bound(problem: Problem) -> FitBound:
        convex = problem.loss.as_quadratic is not None and problem.loss.is_convex
        oracle = (
            BoxOracle(problem.quadratic, monitor.clock)
            if convex
            else make_oracle(natural_oracle(problem), problem, monitor.clock)
        )
        return FitBound(
            problem, Items(set_function(problem, oracle, monitor), knapsack, own_bound is None), tree
        )

    if loss is not None and is_kept_whole(loss):
        slow = len(loss.b) * loss.n**2 > _QUICK_PRODUCTS
        if slow and problem.is_convex_quadratic:  # a good point first, since D'D will take a while
            _local_search(fit_bound(problem), whole=False).start()
        if len(loss.b) > 2 * loss.n and not (slow and sp.issparse(loss.design)):
            compressed = _compressed(loss, monitor.clock if slow else Clock())
            problem = Subproblem(compressed, problem.penalty, problem.lower, problem.upper)
    fits = fit_bound(problem)
    items, oracle = fits.items, fits.items.function.oracle
    try:
        if problem.is_convex_quadratic and items.chargeable.any():
            _search_quadratic(fits, _local_search(fits, is_kept_whole(problem.quadratic)), nodes, own_bound)
        else:
            tree.search(items.root(monitor.bound), [items.settle, fits], tree.split, nodes)
    finally:
        monitor.count_oracle_calls(oracle.calls)
        monitor.note(**oracle.notes(monitor.tolerance))


def _local_search(fits: FitBound, whole: bool) -> LocalSearch:
    """Free columns leave Q's sums: all of them, or of many, those that explain most."""
    loss, free = fits.problem.quadratic, fits.items.free & fits.unbounded
    if np.count_nonzero(free) > _MAX_ELIMINATED:
        gains = free * loss.p**2 / np.maximum(loss.diagonal, 1e-300)
        free[np.argsort(gains)[:-_PROBES]] = False
    clock = fits.monitor.clock
    return LocalSearch(fits, Gram(loss, free, clock.with_grace(), whole))


def _search_quadratic(
    fits: FitBound,
    local: LocalSearch,
    nodes: float,
    own_bound: Callable[[FitBound, LocalSearch], Part] | None,
) -> None:
    problem, items, tree, monitor = fits.problem, fits.items, fits.tree, fits.monitor
    root, leaps = items.root(monitor.bound), LeapsAndBounds(fits, LEAP_ENTRIES if own_bound else np.inf)
    parts: list[Part] = [items.settle, fits, local]
    branch: Branching = leaps
    if own_bound:
        parts.insert(1, own_bound(fits, local))
    else:
        if monitor.bound == -np.inf:
            with suppress(LimitReached):
                _fit_all(root, fits)
        local.start()
        _bar_copies(root, fits, local.gram)
        few = BUDGET_LEAP_ENTRIES if items.has_budget and local.gram.is_whole else LEAP_ENTRIES
        if problem.n > few or not leaps.applies(root):
            perspective = _perspective(root, fits, local)
            weak = local.gram.is_whole and leaps.applies(root) and perspective.strength <= WEAK_DIAGONAL
            if perspective.applies and not weak:
                parts, branch = [items.settle, perspective, fits, local], perspective.branch

    # A short search costs less than the lift, and often ends first.
    if (
        items.has_budget
        or problem.is_signed
        or not items.is_submodular
        or not problem.quadratic.has_convex_lift
    ):
        tree.search(root, parts, branch, nodes)
    elif not tree.search(root, parts, branch, min(NODES_BEFORE_LIFT * problem.n, nodes)):
        monitor.credit("lift")
        # Leaps and bounds takes paid entries to be nonzero, which those of the lift need not be.
        tree.search(_lifted_root(fits, local), parts, tree.split if branch is leaps else branch, nodes)


def _compressed(loss: LeastSquares, clock: Clock) -> LeastSquares:
    """The same loss on the triangular factor of [D b], which has n + 1 rows."""
    factor, step = np.zeros((0, loss.n + 1)), max(_ROWS_AT_ONCE, 4 * loss.n)
    for start in range(0, len(loss.b), step):
        clock.check()
        rows = loss.design[start : start + step]
        block = np.column_stack(
            [rows if isinstance(rows, np.ndarray) else rows.toarray(), loss.target[start : start + step]]
        )
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    compressed = LeastSquares(factor[:, :-1], factor[:, -1], loss.ridge)
    compressed.has_convex_lift = loss.has_convex_lift
    return compressed


def _bar_copies(root: Node, fits: FitBound, gram: Gram) -> None:
    """Of two parallel columns without caps, one that is no cheaper and no lighter is not needed."""
    problem, items, loss = fits.problem, fits.items, fits.problem.loss.as_least_squares
    if not (loss and gram.is_whole and items.additive) or loss.ridge:
        return
    alone = np.isinf(problem.upper) & np.isin(problem.lower, (0, -np.inf)) & ~gram.eliminated
    alone[items.members] = False
    cosines = unit_diagonal(gram.rows) * np.outer(alone, alone)
    np.fill_diagonal(cosines, 0.0)
    for kept, copy in np.argwhere(np.abs(cosines) > 1 - 1e-10):
        no_better = items.costs[copy] >= items.costs[kept] and items.weights[copy] >= items.weights[kept]
        reaches = fits.unbounded[kept] or (cosines[kept, copy] > 0 and not fits.unbounded[copy])
        if no_better and reaches and root.state[kept] != BARRED != root.state[copy]:
            pair = Elimination(loss, np.array([kept]), np.array([copy]))
            root.state[copy] = root.state[copy] if len(pair.entries) else BARRED


def _fit_all(root: Node, fits: FitBound) -> None:
    """A bound before any slow step, in case time runs out."""
    if fits not in root.hints:
        root.hints[fits] = fits.fit(root.state[: fits.items.n] != BARRED)
        fits.monitor.raise_bound(root.hints[fits].floor)


def _perspective(root: Node, fits: FitBound, local: LocalSearch) -> PerspectiveBound:
    """Dominant columns that no good fit lacks are paid, and leave Q's sums, whose digits they would take."""
    problem, gram, items, tree, monitor = fits.problem, local.gram, fits.items, fits.tree, fits.monitor
    if problem.loss.as_least_squares and gram.level > _DOMINATED * monitor.value:
        sizes = monitor.point**2 * gram.diagonal * ~gram.eliminated
        sizes *= (problem.lower < monitor.point) & (monitor.point < problem.upper)
        probe, sure = PerspectiveBound(problem, items, gram, tree, root), gram.eliminated.copy()
        for entry in np.argsort(-sizes)[: min(np.count_nonzero(sizes > _DOMINATED * monitor.value), _PROBES)]:
            without = root.child(entry, BARRED)
            for part in (items.settle, probe if probe.applies and not gram.is_whole else fits):
                part(without)
            if without.bound >= tree.cutoff:
                root.state[entry], sure[entry] = PAID, True
                tree.close(without.bound)
        local.gram = gram = Gram(problem.quadratic, sure, monitor.clock, gram.is_whole)
    perspective = PerspectiveBound(problem, items, gram, tree, root)
    if gram.is_whole and not (perspective.applies and perspective.strength > WEAK_DIAGONAL):
        _fit_all(root, fits)
        perspective.improve_diagonal()
    return perspective


def _lifted_root(fits: FitBound, local: LocalSearch) -> Node:
    """Solve the lift. Some optimum follows its two halves where they agree, to within twice its gap."""
    problem, monitor, n = fits.problem, fits.monitor, fits.problem.n
    root, offset = fits.items.root(monitor.bound), problem.net_cost_at_zero
    inner = monitor.child(0.05, max_iterations=_LIFT_ITERATIONS * n + 50)
    inner.see_loss(monitor.least_loss - offset)
    inside, allowed = fits.items.free, problem.upper > 0
    function = lifted_function(problem, SweepOracle, inner)
    with suppress(LimitReached):  # a time limit comes up again below
        masks = np.append(inside, ~(allowed | inside)), np.append(allowed | inside, ~inside)
        mnp.minimize_between(function, inner, *masks, lambda *_: None, restart_share=0.3)
    error = inner.error + 1e-15 * offset
    monitor.count_oracle_calls(function.oracle.calls)
    if not problem.loss.is_ill_conditioned:
        monitor.raise_bound(offset + inner.bound - error)
    monitor.clock.check()
    first, second = inner.point[:n], ~inner.point[n:]
    for support in (first, second, first & second, first | second):
        local.consider(support)
    local.polish()
    monitor.tick()
    slack = 2.0 * (max(inner.value - inner.bound, 0.0) + error)
    if slack < 0.3 * monitor.tolerance and not problem.loss.is_ill_conditioned:
        root.state[:n][first & second], root.state[:n][~(first | second)] = PAID, BARRED
        fits.tree.slack = slack
    return root
