"""Which products to stock and at what prices, from the pooled fit and the user's terms."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.pricing.market import PriceList
from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.model import PooledModel
from mixsubmod.applications.pricing.pooled.response import SHAPES
from mixsubmod.applications.pricing.pooled.tangent import concave_market, tangent_market
from mixsubmod.applications.pricing.products import Supply, Terms, supply_from
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

_DRAWS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Advice:
    supply: Supply
    result: Result
    plan: PriceList
    guess: np.ndarray  # the price lies outside those seen
    untried_together: bool  # cross effects count, and no week had so high a mean price
    change: float  # of the weekly profit, against stocking everything at the present prices
    change_interval: tuple[float, float]


def advise(
    model: PooledModel, products: dict[str, Terms], max_rise: float | None, solve: Callable[[Problem], Result]
) -> Advice:
    """`max_rise` is the percentage by which a price may exceed the highest seen."""
    history, curve = model.history, model.response.curve_today

    def limited(given: np.ndarray) -> np.ndarray:
        if max_rise is None:
            return np.where(np.isinf(given), history.highest_price, given)
        return np.minimum(given, (1 + max_rise / 100) * history.highest_price)

    alone = replace(curve, cross=0 * curve.cross)
    supply = supply_from(
        history.products,
        history.highest_price,
        products,
        lambda cost, ceiling: tangent_market(model, alone, cost, ceiling),
        limited,
    )
    cost = supply.market.unit_cost

    # The solver takes a product that is not stocked to be on sale at cost, which would draw custom from the
    # others. So cross effects link only products that pay their way without them, and that stay stocked.
    linked, fees = supply.market.ceiling > cost, supply.startup_costs
    for group, fee in zip(supply.groups, fees, strict=True):
        linked[group] &= supply.market.stand_alone_profit(group) > fee
    while True:
        among = replace(curve, cross=curve.cross * np.outer(linked, linked))
        market, among = concave_market(model, among, cost, supply.ceiling)
        result = solve(market.problem(supply.groups, fees))
        stocked = result.x != 0
        if not (among.cross[~stocked].any() or among.cross[:, ~stocked].any()):
            break
        linked &= stocked

    below_ceiling = model.response.evidence & (cost + result.x < (1 - 1e-9) * market.ceiling)
    price = np.where(below_ceiling, cost + result.x, market.ceiling)
    demand = np.where(stocked, np.maximum(market.model.demand(np.where(stocked, price, cost)), 0.0), 0.0)
    plan = PriceList(stocked, np.where(stocked, price, np.nan), demand, np.abs(price - cost) * demand)
    saved = fees.sum() - supply.paid(stocked)
    low, high = np.quantile(_possible_changes(model, among, cost, plan), [0.025, 0.975]) + saved
    change = float(plan.profit.sum() - (history.present_price - cost) @ model.demand + saved)
    return Advice(
        supply=supply,
        result=result,
        plan=plan,
        guess=(plan.price < history.lowest_price) | (plan.price > history.highest_price),
        untried_together=bool(among.cross.any()) and _above_every_week(model, plan),
        change=change,
        change_interval=(min(float(low), change), max(float(high), change)),
    )


def _above_every_week(model: PooledModel, plan: PriceList) -> bool:
    basket = model.demand[plan.stocked]
    return bool(plan.price[plan.stocked] @ basket > (model.history.prices[:, plan.stocked] @ basket).max())


def _possible_changes(model: PooledModel, curve: Curve, cost: np.ndarray, plan: PriceList) -> np.ndarray:
    """The change in profit before start-up costs, under draws of everything that was estimated."""
    random, response, present = np.random.default_rng(0), model.response, model.history.present_price
    price, size = np.where(plan.stocked, plan.price, present), (_DRAWS, len(cost))
    _, error, shared = (
        np.where(response.evidence, response.scale_today * part, 0.0) for part in response.elasticity
    )
    elasticity = curve.elasticity + shared * random.normal(size=(_DRAWS, 1))
    elasticity += np.sqrt(np.maximum(error**2 - shared**2, 0)) * random.normal(size=size)
    drawn = replace(
        curve, elasticity=elasticity, shape=random.choice(SHAPES, (_DRAWS, 1), p=response.shape_weights)
    )
    growth = drawn.log_demand(price) - drawn.log_demand(present)
    cross_error = (response.cross_error * (curve.cross != 0)[:, None]) @ np.log(price / present)
    growth += np.linalg.norm(cross_error, axis=1) * random.normal(size=size)
    demand = model.demand * np.exp(model.forecast.level_error * random.normal(size=size))
    return (demand * (plan.stocked * (price - cost) * np.exp(growth) - (present - cost))).sum(axis=1)
