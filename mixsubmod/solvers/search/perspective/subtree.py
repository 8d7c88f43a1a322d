"""A depth-first search on a perspective bound in compiled code, to spare Python's cost for each node.

Invariant: each support of the first two nodes lies in a node of the stack, or costs at least `closed_bound`.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, PAID, Node, Tree
from mixsubmod.solvers.search.items import Items
from mixsubmod.solvers.search.perspective.terms import Outcome
from mixsubmod.solvers.search.perspective.warm_start import WarmStart
from mixsubmod.solvers.settings import settings

# A subtree visits at most this many items, summed over its nodes.
_MOST_ITEMS = 2e5
# A subtree of fewer nodes is not worth its setting up.
_LEAST_NODES = 8


class Stack(NamedTuple):
    """Open nodes, one to a row, each with the point at which its relaxation starts."""

    states: np.ndarray
    points: np.ndarray
    shares: np.ndarray
    bounds: np.ndarray
    prices: np.ndarray
    use: np.ndarray  # of the top node


class Progress(NamedTuple):
    height: int  # how many nodes are on the stack
    visited: int
    closed_bound: float
    is_stuck: bool  # whether the top node needs a fit, or more rows of Q


def subtree_size(node: Node, items: Items, tree: Tree) -> int:
    """The most nodes for a subtree below this one, or 0 if it should be split in Python."""
    most_nodes = min(settings().search.subtree_nodes, int(_MOST_ITEMS / items.size))
    if node.item == NO_ITEM or not items.additive or most_nodes < _LEAST_NODES:
        return 0
    # The first subtrees are small, so that rounding can improve the best point early.
    return min(most_nodes, _LEAST_NODES + tree.nodes)


def stack_of_children(node: Node, start: WarmStart, items: Items) -> Stack:
    depth = settings().search.subtree_depth
    stack = Stack(
        states=np.empty((depth, items.size), dtype=np.int8),
        points=np.empty((depth, items.n)),
        shares=np.empty((depth, len(start.shares))),
        bounds=np.full(depth, node.bound),
        prices=np.full(depth, start.price),
        use=np.zeros(items.size),
    )
    stack.states[:2] = node.state
    stack.states[:2, node.item] = BARRED, PAID
    stack.points[:2] = 0.0
    stack.points[:2, start.support] = start.values
    stack.shares[:2] = start.shares
    return stack


def open_nodes(stack: Stack, progress: Progress, tree: Tree, part: object) -> list[Node]:
    """Enter a finished subtree in the tree. Returns its open nodes, the top first, with hints for `part`."""
    tree.close(progress.closed_bound)
    tree.nodes += progress.visited
    nodes = []
    for row in reversed(range(progress.height)):
        start = WarmStart.of(stack.points[row], stack.shares[row].copy(), stack.prices[row])
        nodes.append(Node(stack.bounds[row], stack.states[row].copy(), {part: start}))
    return nodes


@subroutine
def first_progress() -> Progress:
    return Progress(2, 0, np.inf, False)


@subroutine
def can_go_on(stack: Stack, progress: Progress, most_nodes: int) -> bool:
    return 0 < progress.height < len(stack.states) and progress.visited < most_nodes and not progress.is_stuck


@subroutine
def close_or_split(stack: Stack, progress: Progress, outcome: Outcome, cutoff: float) -> Progress:
    """Act on the top node's relaxation."""
    top = progress.height - 1
    stack.bounds[top] = max(stack.bounds[top], outcome.bound)
    stack.prices[top] = outcome.price
    closed_bound = min(progress.closed_bound, outcome.discarded)
    if outcome.bound >= cutoff:
        return Progress(top, progress.visited + 1, min(closed_bound, outcome.bound), False)
    if outcome.item == NO_ITEM or outcome.wanted_count > 0:
        return Progress(progress.height, progress.visited, closed_bound, True)
    _split_top(stack, top, outcome.item)
    return Progress(progress.height + 1, progress.visited + 1, closed_bound, False)


@subroutine
def _split_top(stack: Stack, top: int, item: int) -> None:
    """The child that pays for the item goes on top."""
    for k in range(stack.states.shape[1]):
        stack.states[top + 1, k] = stack.states[top, k]
    for k in range(stack.points.shape[1]):
        stack.points[top + 1, k] = stack.points[top, k]
    for k in range(stack.shares.shape[1]):
        stack.shares[top + 1, k] = stack.shares[top, k]
    stack.bounds[top + 1] = stack.bounds[top]
    stack.prices[top + 1] = stack.prices[top]
    stack.states[top, item] = BARRED
    stack.states[top + 1, item] = PAID
