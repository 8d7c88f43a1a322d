"""Products and prices under the paper's fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mixsubmod.applications.pricing.answer import PriceAdvice, product_table
from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.fitting import fit_demand
from mixsubmod.applications.pricing.market import Market
from mixsubmod.applications.pricing.products import Terms
from mixsubmod.applications.pricing.sales import Sales
from mixsubmod.applications.pricing.supply import Supply, supply_of, warn_of_no_margin
from mixsubmod.applications.signals import rounded
from mixsubmod.files.options import counted, warn
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

_STARTUP_SHARE = 0.25  # of the median stand-alone profit, so that a test problem has something to decide


@dataclass(frozen=True, kw_only=True, eq=False)
class PaperAdvice(PriceAdvice):
    """With what the command needs for its summary and plot."""

    sales: Sales = field(repr=False)
    model: DemandModel = field(repr=False)


def paper_advice(
    sales: Sales, products: dict[str, Terms], top: int, solve: Callable[[Problem], Result]
) -> PaperAdvice:
    model = fit_demand(sales.name, sales.rows, top)
    model = replace(model, notes=sales.notes + model.notes)
    for message in model.warnings:
        warn(message)
    market, supply = paper_market(model, products)
    result = solve(market.problem(supply.groups, supply.startup_costs))
    plan = market.price_list(result.x)
    return PaperAdvice(
        products=product_table(sales.rows, model.products, model.mean_price, supply, plan),
        result=result,
        period="week",
        profit=0.0 - result.cost,
        startup_costs=supply.paid(plan.stocked),
        assumptions=supply.assumptions,
        dropped=model.dropped,
        sales=sales,
        model=model,
    )


def paper_market(model: DemandModel, products: dict[str, Terms]) -> tuple[Market, Supply]:
    """Join a linear model with the user's terms. If they give no start-up cost, one is assumed."""
    supply = supply_of(model.products, model.highest_price, products, "weekly")
    warn_of_no_margin(model.products, supply.unit_cost, supply.ceiling)
    market = Market(model, supply.unit_cost, supply.unit_cost, supply.ceiling)
    unknown = ~supply.is_startup_cost_given
    if not unknown.any():
        return market, supply

    if any(not np.isnan(terms.startup_cost) for terms in products.values()):
        cost = 0.0
        rule = "none is given"
    else:
        profits = [market.stand_alone_profit(group) for group in supply.groups]
        cost = rounded(_STARTUP_SHARE * np.median(profits))
        rule = "a quarter of the median stand-alone profit"
    payers = counted(int(unknown.sum()), "supplier" if any(supply.suppliers) else "product")
    assumption = f"a start-up cost of {cost:g} a week for each of {payers} ({rule})"
    return market, replace(
        supply,
        startup_costs=np.where(unknown, cost, supply.startup_costs),
        assumptions=[*supply.assumptions, assumption],
    )
