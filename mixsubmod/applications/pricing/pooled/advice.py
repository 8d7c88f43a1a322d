"""Advice from the pooled fit: the plan as a table, with a warning for each doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from mixsubmod.applications.pricing.answer import PriceAdvice, product_table
from mixsubmod.applications.pricing.naming import named
from mixsubmod.applications.pricing.pooled.limits import DEFAULT_MAX_CUT, price_limits, with_ceilings
from mixsubmod.applications.pricing.pooled.model import PooledModel, fit_pooled
from mixsubmod.applications.pricing.pooled.plan import RISK, UNCERTAIN, Plan, best_plan
from mixsubmod.applications.pricing.pooled.promise import (
    CrossEffect,
    deciding_cross_effects,
    is_untried_together,
    promise_of,
)
from mixsubmod.applications.pricing.products import Terms
from mixsubmod.applications.pricing.sales import Sales
from mixsubmod.applications.pricing.supply import Supply, supply_of, warn_of_no_margin
from mixsubmod.files.options import counted, warn
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class PooledAdvice(PriceAdvice):
    """With what the command needs for its summary and plot."""

    sales: Sales = field(repr=False)
    model: PooledModel = field(repr=False)
    doubt: str = field(repr=False)  # why the change in profit has no interval


def pooled_advice(
    sales: Sales,
    products: dict[str, Terms],
    top: int,
    solve: Callable[[Problem], Result],
    *,
    max_rise: float | None,
    max_cut: float | None,
) -> PooledAdvice:
    model = fit_pooled(sales.name, sales.rows, top)
    for message in model.remarks.warnings:
        warn(message)
    history = model.history
    supply = supply_of(history.products, history.highest_price, products, history.period.adjective)
    supply = with_ceilings(supply, history, max_rise)
    warn_of_no_margin(history.products, supply.unit_cost, supply.ceiling)

    limits = price_limits(model, supply, DEFAULT_MAX_CUT if max_cut is None else max_cut)
    plan = best_plan(model, supply, limits, solve)
    promise = promise_of(plan, supply)
    table = _table(sales, model, supply, plan)
    _warn_of_doubts(model, plan, table)
    return PooledAdvice(
        products=table,
        result=plan.result,
        period=history.period.name,
        profit=0.0 - plan.result.cost,
        startup_costs=supply.paid(plan.price_list.stocked),
        profit_change=promise.change,
        profit_change_low=promise.low,
        profit_change_high=promise.high,
        profit_change_from_guesses=promise.from_guesses,
        cross_effects=pd.DataFrame(deciding_cross_effects(plan), columns=list(CrossEffect._fields)),
        assumptions=supply.assumptions,
        dropped=model.dropped,
        sales=sales,
        model=model,
        doubt=promise.doubt,
    )


def _table(sales: Sales, model: PooledModel, supply: Supply, plan: Plan) -> pd.DataFrame:
    history = model.history
    response = model.response
    price = plan.price_list.price
    return product_table(sales.rows, history.products, history.mean_price, supply, plan.price_list).assign(
        present_price=history.present_price,
        ceiling=supply.ceiling,
        guess=(price < history.lowest_price) | (price > history.highest_price),
        elasticity=response.lasting.mean,
        elasticity_low=response.lasting.low,
        elasticity_high=response.lasting.high,
        evidence=response.evidence,
        immediate_elasticity=response.immediate.mean,
        immediate_elasticity_low=response.immediate.low,
        immediate_elasticity_high=response.immediate.high,
        unit_cost_assumed=supply.is_cost_assumed,
        limit=plan.limits.reasons_at(price).tolist(),
    )


def _warn_of_doubts(model: PooledModel, plan: Plan, table: pd.DataFrame) -> None:
    without_evidence = table["product"][~table["evidence"]].tolist()
    if without_evidence:
        warn(
            f"No evidence of a response to price for {counted(len(without_evidence), 'product')}, so the "
            f"present price is kept: {named(without_evidence)}."
        )
    if table["evidence"].any() and not model.forward.prices_mostly_help:
        warn(
            f"The fitted response to price did not help to forecast the last {model.forward.weeks} "
            f"{model.history.period.name}s, so the present prices are kept and no gain is promised."
        )
    if (table["limit"] == UNCERTAIN).any():
        warn(
            f"Going to the best fitted prices would lose profit with a chance above {RISK:.1%}, "
            "so the advice stays nearer to the present ones."
        )
    guesses = table["product"][table["guess"]].tolist()
    if guesses:
        warn(
            f"The advised price is a guess for {counted(len(guesses), 'product')}, since it lies outside the "
            f"prices seen: {named(guesses)}."
        )
    if is_untried_together(plan):
        warn(
            "The prices have never been this high all at once, so the change in profit is a guess. "
            "Ceilings in `products` allow a smaller step."
        )
