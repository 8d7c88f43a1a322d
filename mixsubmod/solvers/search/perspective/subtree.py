"""A depth-first search on the perspective bound, in compiled code, to spare Python's cost for each node."""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel
from mixsubmod.runtime.subroutine import subroutine
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, PAID
from mixsubmod.solvers.search.items import Charges
from mixsubmod.solvers.search.perspective.relaxation import QuadraticLoss, relax
from mixsubmod.solvers.search.perspective.terms import Entries, Iterate, Scratch


class Stack(NamedTuple):
    """Open nodes, one to a row, each with the point at which its relaxation starts."""

    states: np.ndarray
    points: np.ndarray
    shares: np.ndarray
    bounds: np.ndarray
    prices: np.ndarray


class Explored(NamedTuple):
    height: int  # how many nodes are still on the stack
    visited: int
    closed_bound: float


@kernel
def explore(
    loss: QuadraticLoss,
    entries: Entries,
    charges: Charges,
    stack: Stack,
    scratch: Scratch,
    cutoff: float,
    most_nodes: int,
    stop: np.ndarray,
) -> Explored:
    """Search from a stack of two nodes. It stops at a node that needs a fit, or more rows of Q.

    Invariant: each support of those two lies in a node of the stack, or costs at least `closed_bound`.
    """
    use = np.zeros(stack.states.shape[1])
    height = 2
    visited = 0
    closed_bound = np.inf
    while 0 < height < len(stack.states) and visited < most_nodes and not stop[0]:
        top = height - 1
        node = Iterate(stack.states[top], stack.points[top], stack.shares[top], use)
        outcome = relax(loss, entries, charges, node, scratch, stack.prices[top], cutoff, stop)
        stack.bounds[top] = max(stack.bounds[top], outcome.bound)
        stack.prices[top] = outcome.price
        closed_bound = min(closed_bound, outcome.discarded)
        if outcome.bound >= cutoff:
            closed_bound = min(closed_bound, outcome.bound)
            height -= 1
        elif outcome.item == NO_ITEM or outcome.wanted_count > 0:
            break
        else:
            _split_top(stack, top, outcome.item)
            height += 1
        visited += 1
    return Explored(height, visited, closed_bound)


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
