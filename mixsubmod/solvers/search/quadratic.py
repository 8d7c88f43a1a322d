"""Choose the parts of the search for a convex quadratic loss, and prepare its root."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixsubmod.model.rounding import TINY
from mixsubmod.model.structure import unit_diagonal
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.solvers.search.branch_and_bound import BARRED, PAID, Branching, Node, Part
from mixsubmod.solvers.search.elimination import Elimination
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.gram import Gram, is_kept_whole
from mixsubmod.solvers.search.leaps.branching import LeapsAndBounds
from mixsubmod.solvers.search.lift import has_lift, lifted_root
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.search.perspective.bound import PerspectiveBound
from mixsubmod.solvers.settings import settings

# Makes a caller's own bound, which takes the place of the relaxation.
OwnBound = Callable[[FitBound, LocalSearch], Part]

# A column dominates if it explains this many times the best cost. At most so many such columns are treated.
_DOMINANT = 1e3
_MOST_DOMINANT = 8
# Columns whose cosine is within this of 1 are tested for being copies.
_PARALLEL = 1e-10


class _Plan(NamedTuple):
    parts: list[Part]
    branch: Branching
    # Leaps and bounds takes paid entries to be nonzero, which those that the lift pays need not be.
    branch_after_lift: Branching


def search_quadratic(fits: FitBound, nodes: float, own_bound: OwnBound | None) -> None:
    items = fits.items
    tree = fits.tree
    gram = _gram_without_free_columns(fits, is_kept_whole(fits.problem.quadratic))
    local = LocalSearch(fits, lambda _: gram)
    root = items.root(fits.monitor.bound)
    if own_bound:
        leaps = LeapsAndBounds(fits, settings().search.leap_entries)
        plan = _Plan([items.settle, own_bound(fits, local), fits, local], leaps, tree.split)
    else:
        if fits.monitor.bound == -np.inf:
            with suppress(LimitReached):
                fits.fit_root(root)
        local.start()
        _bar_copies(root, fits, gram)
        plan = _plan(root, fits, local, gram)

    if not has_lift(fits):
        tree.search(root, plan.parts, plan.branch, nodes)
        return
    nodes_before_lift = min(settings().search.nodes_before_lift * items.n, nodes)
    if not tree.search(root, plan.parts, plan.branch, nodes_before_lift):
        fits.monitor.credit("lift")
        tree.search(lifted_root(fits, local), plan.parts, plan.branch_after_lift, nodes)


def offer_first_point(fits: FitBound) -> None:
    """A good point from a few rows of D'D, for when all of it will take a while."""
    gram = _gram_without_free_columns(fits, whole=False)
    LocalSearch(fits, lambda _: gram).start()


def _gram_without_free_columns(fits: FitBound, whole: bool) -> Gram:
    """Free columns leave Q's sums: all of them, or of many, those that explain most."""
    loss = fits.problem.quadratic
    is_eliminated = fits.items.free & fits.unbounded
    if np.count_nonzero(is_eliminated) > settings().search.most_eliminated:
        gains = is_eliminated * loss.p**2 / np.maximum(loss.diagonal, TINY)
        is_eliminated[np.argsort(gains)[:-_MOST_DOMINANT]] = False
    return Gram(loss, is_eliminated, fits.monitor.clock.with_grace(), whole)


def _plan(root: Node, fits: FitBound, local: LocalSearch, gram: Gram) -> _Plan:
    """Leaps and bounds for few entries, or where the perspective bound is weak. Otherwise that bound."""
    items = fits.items
    chosen = settings().search
    leaps = LeapsAndBounds(fits, np.inf)
    by_leaps = _Plan([items.settle, fits, local], leaps, fits.tree.split)
    few = chosen.budget_leap_entries if items.has_budget and gram.is_whole else chosen.leap_entries
    if items.n <= few and leaps.applies(root):
        return by_leaps
    if items.n <= chosen.leap_entries and leaps.applies(root, after_groups=chosen.leap_groups):
        return by_leaps

    gram = _pay_dominant_columns(root, fits, gram)
    local.model_at = lambda _: gram
    perspective = PerspectiveBound(fits, gram, root)
    if gram.is_whole and not (perspective.applies and perspective.is_strong):
        fits.fit_root(root)
        perspective.improve_diagonal()
    if not perspective.applies or (gram.is_whole and leaps.applies(root) and not perspective.is_strong):
        return by_leaps
    return _Plan([items.settle, perspective, fits, local], perspective.branch, perspective.branch)


def _bar_copies(root: Node, fits: FitBound, gram: Gram) -> None:
    """Of two parallel columns without caps, one that is no cheaper and no lighter is not needed."""
    problem = fits.problem
    items = fits.items
    loss = problem.loss.as_least_squares
    if loss is None or loss.ridge or not gram.is_whole or not items.additive:
        return
    is_plain = np.isinf(problem.upper) & np.isin(problem.lower, (0, -np.inf)) & ~gram.eliminated
    is_plain[items.members] = False
    cosines = unit_diagonal(gram.rows.fine) * np.outer(is_plain, is_plain)
    np.fill_diagonal(cosines, 0.0)
    for kept, copy in np.argwhere(np.abs(cosines) > 1 - _PARALLEL):
        if root.state[kept] == BARRED or root.state[copy] == BARRED:
            continue
        is_no_better = items.costs[copy] >= items.costs[kept] and items.weights[copy] >= items.weights[kept]
        can_stand_in = fits.unbounded[kept] or (cosines[kept, copy] > 0 and not fits.unbounded[copy])
        if is_no_better and can_stand_in:
            beside_kept = Elimination(loss, np.array([kept]), np.array([copy]))
            if not len(beside_kept.entries):
                root.state[copy] = BARRED


def _pay_dominant_columns(root: Node, fits: FitBound, gram: Gram) -> Gram:
    """Dominant columns that no good fit lacks are paid, and leave Q's sums, whose digits they would take."""
    problem = fits.problem
    monitor = fits.monitor
    dominant_size = _DOMINANT * monitor.value
    if problem.loss.as_least_squares is None or gram.level <= dominant_size:
        return gram
    x = monitor.point
    sizes = x**2 * gram.diagonal * (~gram.eliminated & (problem.lower < x) & (x < problem.upper))
    count = min(np.count_nonzero(sizes > dominant_size), _MOST_DOMINANT)

    perspective = PerspectiveBound(fits, gram, root)
    bound: Part = perspective if perspective.applies and not gram.is_whole else fits
    is_eliminated = gram.eliminated.copy()
    for entry in np.argsort(-sizes)[:count]:
        without = root.child(entry, BARRED)
        fits.items.settle(without)
        bound(without)
        if without.bound >= fits.tree.cutoff:
            fits.tree.close(without.bound)
            root.state[entry] = PAID
            is_eliminated[entry] = True
    if np.array_equal(is_eliminated, gram.eliminated):
        return gram
    return Gram(problem.quadratic, is_eliminated, monitor.clock, gram.is_whole)
