"""What a plan promises, and how much of that the sales bear out."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.pricing.pooled.level import UPPER_TAIL
from mixsubmod.applications.pricing.pooled.limits import movable, often_sold_out
from mixsubmod.applications.pricing.pooled.plan import Plan
from mixsubmod.applications.pricing.pooled.tangent import best_prices
from mixsubmod.applications.pricing.supply import Supply

_MOST_DISCOUNT = 0.05  # of the revenue at list prices, beyond which the margins are too far off
_MANY_CROSS_EFFECTS = 3  # more than false alarms give; where there are so many, others are likely missed
_DECIDING_SHIFT = 0.02  # of a price, from which a cross effect is worth showing


class Promise(NamedTuple):
    """The change in weekly profit, against stocking everything at the present prices."""

    change: float  # NaN if none is promised
    low: float  # NaN, as is `high`, if there is a `doubt`
    high: float
    doubt: str  # why no interval can be trusted
    from_guesses: float  # the part of the change that rests on prices beyond those seen


class CrossEffect(NamedTuple):
    """The one that does most to move a product's price."""

    product: str
    price_without: float  # the best price with no cross effects
    affects: str
    elasticity: float  # of the demand for `affects`, to the price of `product`


def promise_of(plan: Plan, supply: Supply) -> Promise:
    outlook = plan.outlook
    model = outlook.model
    if movable(model).any() and not model.forward.prices_help:
        return Promise(np.nan, np.nan, np.nan, "prices did not lower the forecast error", np.nan)
    saved = supply.startup_costs.sum() - supply.paid(outlook.stocked)
    today = (model.history.present_price - supply.unit_cost) * model.demand
    unchanged = (
        outlook.stocked & (plan.prices == model.history.present_price) & ~outlook.curve.cross.any(axis=1)
    )
    change = float((plan.price_list.profit - today)[~unchanged].sum() + saved)
    beyond = outlook.profits(plan.prices).sum() - outlook.profits(_nearest_seen(plan)).sum()
    from_guesses = max(float(beyond), 0.0)

    doubt = _doubt(plan)
    if doubt:
        return Promise(change, np.nan, np.nan, doubt, from_guesses)
    low, high = np.quantile(outlook.possible_changes(plan.prices), [1 - UPPER_TAIL, UPPER_TAIL]) + saved
    return Promise(change, min(float(low), change), max(float(high), change), doubt, from_guesses)


def is_untried_together(plan: Plan) -> bool:
    """Whether cross effects count, and no week had so high a mean price."""
    return _excess_of_basket(plan, plan.prices) > 1


def deciding_cross_effects(plan: Plan) -> list[CrossEffect]:
    """Those that move a price, the largest move first."""
    outlook = plan.outlook
    products = outlook.model.history.products
    alone = best_prices(outlook.model, outlook.curve.without_cross_effects(), outlook.cost, plan.limits)
    shift = np.log(plan.prices / alone)
    # [i, j] is what a rise of price j adds to the profit of product i.
    spillover = plan.price_list.profit[:, None] * outlook.curve.cross
    effects = []
    for product in np.argsort(-np.abs(shift)):
        if abs(shift[product]) < _DECIDING_SHIFT or not spillover[:, product].any():
            continue
        other = int(np.argmax(np.sign(shift[product]) * spillover[:, product]))
        elasticity = float(outlook.curve.cross[other, product])
        if elasticity:
            effects.append(CrossEffect(products[product], float(alone[product]), products[other], elasticity))
    return effects


def _nearest_seen(plan: Plan) -> np.ndarray:
    history = plan.outlook.model.history
    prices = np.clip(plan.prices, history.lowest_price, history.highest_price)
    excess = max(_excess_of_basket(plan, prices), 1.0)
    return np.maximum(prices / excess, np.minimum(prices, history.present_price))


def _excess_of_basket(plan: Plan, prices: np.ndarray) -> float:
    """The price of today's demand for the linked products, over the highest that it has been."""
    model = plan.outlook.model
    cross = plan.outlook.curve.cross
    basket = model.demand * (cross.any(axis=0) | cross.any(axis=1))
    if not basket.any():
        return 0.0
    seen = np.vstack([model.history.prices, model.history.present_price])
    return float(prices @ basket / (seen @ basket).max())


def _doubt(plan: Plan) -> str:
    """The draws cover the errors of the estimates, and not what the model leaves out."""
    model = plan.outlook.model
    history = model.history
    changed = (plan.prices != history.present_price) | ~plan.outlook.stocked
    revenue = changed * model.demand * history.present_price
    if not revenue.any():
        return ""
    difference = float(np.average(np.abs(history.paid_share - 1), weights=revenue))
    if difference > _MOST_DISCOUNT:
        return f"what customers pay differs from the list prices by {difference:.0%}"
    if (changed & often_sold_out(history)).any():
        return "the stock often runs out, and the figure assumes that it will not"
    if is_untried_together(plan):
        return "the prices have never been this high all at once"
    if np.count_nonzero(plan.outlook.curve.cross) >= _MANY_CROSS_EFFECTS:
        return "the products affect each other's sales, and the fit misses the weaker of such effects"
    return ""
