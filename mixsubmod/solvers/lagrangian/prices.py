"""The Lagrangian bound of a budget: the best of min (cost + price · spending) - price · limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.solvers.search.tree import Tree

_MAX_PRICES = 200


class Answer(NamedTuple):
    """A point and the set that it pays for. `floor` bounds cost + price · spending at its price."""

    chosen: np.ndarray
    x: np.ndarray
    cost: float
    spending: float
    floor: float = -np.inf


class PriceRange(NamedTuple):
    """Answers on either side of the limit, and the best bound with its price."""

    bound: float
    price: float
    over: Answer | None
    under: Answer


def dual_bound(floor: float, price: float, limit: float) -> float:
    return floor - price * limit * (1 + 8 * EPS) - 4 * EPS * abs(floor)


def find_price(
    answer_at: Callable[[float], Answer], affordable: Answer, limit: float, price: float, tree: Tree
) -> PriceRange:
    """Each answer is a line over the price. Try where the two nearest cross, starting from `price`.

    `affordable` is any answer within the limit.
    """
    over, under, bound, best_price = None, affordable, -np.inf, price
    for _ in range(_MAX_PRICES):
        answer = answer_at(price)
        if (floor := dual_bound(answer.floor, price, limit)) > bound:
            bound, best_price = floor, price
        if answer.spending > limit:
            over = answer
        else:
            under = answer
        if bound >= tree.cutoff or (over is None and price == 0):
            break
        if over is None:
            price = 0.0
            continue
        crossing = max((under.cost - over.cost) / (over.spending - under.spending), 0.0)
        ceiling = under.cost + crossing * (under.spending - limit)
        # What the solve at this price left unproven, no other price will prove.
        enough = 0.1 * tree.monitor.tolerance + answer.cost + price * answer.spending - answer.floor
        if not np.array_equal(over.chosen, under.chosen):
            enough = max(enough, 0.05 * (tree.cutoff - ceiling))  # the node will be split in any case
        if ceiling - bound <= enough or crossing == price:
            break
        price = crossing
    return PriceRange(bound, best_price, over, under)
