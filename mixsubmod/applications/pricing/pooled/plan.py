"""Decide which products to stock and at what prices, from the pooled fit and the user's terms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixsubmod.applications.pricing.market import PriceList
from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.gain import Outlook
from mixsubmod.applications.pricing.pooled.limits import Limits, movable
from mixsubmod.applications.pricing.pooled.model import PooledModel
from mixsubmod.applications.pricing.pooled.tangent import Tangent, best_prices, concave_tangent, sellable
from mixsubmod.applications.pricing.supply import Supply
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

RISK = 0.025  # the largest chance of a loss that the advice takes: its 95% interval must lie above zero
UNCERTAIN = "too uncertain to go further"
_AS_PAID = "limited by prices paid"
_STEPS = (1.0, 0.5, 0.25)  # shares of the way to the best prices, tried in turn
_SAME_PRICE = 1e-6  # a relative difference that is the solver's rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    result: Result
    price_list: PriceList
    limits: Limits
    outlook: Outlook

    @property
    def prices(self) -> np.ndarray:
        """With the present price for a product that is not stocked."""
        return np.where(
            self.price_list.stocked, self.price_list.price, self.outlook.model.history.present_price
        )


def best_plan(model: PooledModel, supply: Supply, limits: Limits, solve: Callable[[Problem], Result]) -> Plan:
    """The solver takes a product that is not stocked to be on sale at cost, which would draw custom from the
    others. So cross effects link only products that pay their way without them, and that stay stocked.
    """
    cost = supply.unit_cost
    paying = _paying_alone(model, supply, limits)
    linked = paying & movable(model)
    curve = model.response.curve_today.among(linked)
    limits = _allowing_for_discounts(model, curve, cost, limits)
    limits = _within_risk(model, curve, cost, limits, paying)
    while True:
        tangent = concave_tangent(model, curve.among(linked), cost, limits)
        result = solve(tangent.market.problem(supply.groups, supply.startup_costs))
        stocked = result.x != 0
        if np.array_equal(tangent.curve.among(stocked).cross, tangent.curve.cross):
            break
        linked &= stocked
    return Plan(
        result=result,
        price_list=_price_list(tangent, result.x, limits),
        limits=limits,
        outlook=Outlook(model, tangent.curve, cost, stocked),
    )


def _paying_alone(model: PooledModel, supply: Supply, limits: Limits) -> np.ndarray:
    """The products whose supplier earns its start-up cost without any cross effect."""
    cost = supply.unit_cost
    curve = model.response.curve_today.without_cross_effects()
    paying = sellable(model, cost, limits)
    profits = Outlook(model, curve, cost, paying).profits(best_prices(model, curve, cost, limits))
    for group, startup_cost in zip(supply.groups, supply.startup_costs, strict=True):
        paying[group] &= profits[group].sum() > startup_cost
    return paying


def _allowing_for_discounts(model: PooledModel, curve: Curve, cost: np.ndarray, limits: Limits) -> Limits:
    """A move must also pay at the prices really paid. A discount acts like a higher unit cost."""
    paid_share = model.history.paid_share
    best_as_paid = best_prices(model, curve, cost / paid_share, limits)
    floor = np.where(paid_share < 1 - _SAME_PRICE, np.minimum(best_as_paid, limits.kept), 0.0)
    ceiling = np.where(paid_share > 1 + _SAME_PRICE, np.maximum(best_as_paid, limits.kept), np.inf)
    return limits.above(floor, _AS_PAID).below(ceiling, _AS_PAID)


def _within_risk(
    model: PooledModel, curve: Curve, cost: np.ndarray, limits: Limits, stocked: np.ndarray
) -> Limits:
    """Shorten the step to the best prices until a loss is unlikely. If no step is safe, the prices stay."""
    start = np.clip(limits.kept, limits.lower, limits.upper)
    start = np.where(stocked, start, model.history.present_price)
    tangent = concave_tangent(model, curve, cost, limits)
    outlook = Outlook(model, tangent.curve, cost, stocked)
    end = start
    for step in _STEPS:
        prices = start * (tangent.prices / start) ** step
        if np.mean(outlook.possible_gains(prices, start) < 0) <= RISK:
            if step == 1:
                return limits
            end = prices
            break
    limits = limits.above(np.where(stocked, np.minimum(start, end), 0.0), UNCERTAIN)
    return limits.below(np.where(stocked, np.maximum(start, end), np.inf), UNCERTAIN)


def _price_list(tangent: Tangent, x: np.ndarray, limits: Limits) -> PriceList:
    cost = tangent.market.unit_cost
    stocked = x != 0
    price = np.clip(cost + x, limits.lower, limits.upper)
    price = np.where(np.isclose(price, tangent.prices, rtol=_SAME_PRICE, atol=0), tangent.prices, price)
    price = np.where(stocked, price, cost)
    demand = np.where(stocked, np.maximum(tangent.market.model.demand(price), 0.0), 0.0)
    return PriceList(stocked, np.where(stocked, price, np.nan), demand, (price - cost) * demand)
