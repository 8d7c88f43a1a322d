"""The Lagrangian bound of a budget: the best of min (cost + price · spending) - price · limit."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.monitor import Monitor

_MAX_PRICES = 200
# The roundings allowed in a priced problem's bound, and twice as many in the price of the limit.
_ROUNDINGS = 4
# The best price is sought to within this share of the tolerance.
_SHARE_OF_TOLERANCE = 0.1
# For a node that will be split in any case, this share of its distance to the cutoff is near enough.
_SHARE_OF_DISTANCE = 0.05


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


class Goal(Protocol):
    """What the price is sought for: a search's tree, or a method that has none."""

    monitor: Monitor

    @property
    def cutoff(self) -> float:
        """A bound that is high enough."""


def dual_bound(floor: float, price: float, limit: float) -> float:
    return floor - price * limit * (1 + 2 * _ROUNDINGS * EPS) - _ROUNDINGS * EPS * abs(floor)


def find_price(
    answer_at: Callable[[float], Answer],
    affordable: Answer,
    limit: float,
    price: float,
    goal: Goal,
    over: Answer | None = None,
    share_of_distance: float = _SHARE_OF_DISTANCE,
) -> PriceRange:
    """Each answer is a line over the price. Try where the two nearest cross, starting from `price`.

    `affordable` is any answer within the limit, and `over` one beyond it, if one is known. No price gives a
    bound above the height of the crossing.
    """
    under = affordable
    best_bound = -np.inf
    best_price = price
    for _ in range(_MAX_PRICES):
        answer = answer_at(price)
        bound = dual_bound(answer.floor, price, limit)
        if bound > best_bound:
            best_bound = bound
            best_price = price
        if answer.spending > limit:
            over = answer
        else:
            under = answer
        if best_bound >= goal.cutoff or (over is None and price == 0):
            break
        if over is None:
            price = 0.0
            continue

        crossing = max((under.cost - over.cost) / (over.spending - under.spending), 0.0)
        ceiling = under.cost + crossing * (under.spending - limit)
        # What the solve at this price left unproven, no other price will prove.
        unproven = answer.cost + price * answer.spending - answer.floor
        enough = _SHARE_OF_TOLERANCE * goal.monitor.tolerance + unproven
        if not np.array_equal(over.chosen, under.chosen):
            enough = max(enough, share_of_distance * (goal.cutoff - ceiling))
        if ceiling - best_bound <= enough or crossing == price:
            break
        price = crossing
    return PriceRange(best_bound, best_price, over, under)
