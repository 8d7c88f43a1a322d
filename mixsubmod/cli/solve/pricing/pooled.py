"""`mixsubmod solve pricing` with the pooled fit."""

from pathlib import Path

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.cleaning import cleaning_report
from mixsubmod.applications.pricing.pooled.advice import Advice, advise
from mixsubmod.applications.pricing.pooled.model import PooledModel, fit_pooled, held_out_errors
from mixsubmod.applications.pricing.products import Terms
from mixsubmod.cli.solve.pricing.table import PriceTable, price_columns
from mixsubmod.cli.solve.progress import progress_line
from mixsubmod.cli.solve.request import Request
from mixsubmod.files.options import counted, listed, warn


def answer_with_pooled_fit(
    request: Request,
    name: str,
    sales: pd.DataFrame,
    top: int,
    terms: dict[str, Terms],
    max_rise: float | None,
) -> None:
    with progress_line("Fitting demand"):
        model = fit_pooled(name, sales, top)
    for message in model.warnings:
        warn(message)
    advice = advise(model, terms, max_rise, request.solve)
    _warn_of_doubts(model, advice)
    history, (low, high) = model.history, model.response.interval
    columns = price_columns(sales, history.products, history.mean_price, advice.supply, advice.plan) | {
        "present_price": history.present_price,
        "ceiling": advice.supply.ceiling,
        "guess": advice.guess,
        "elasticity": model.response.elasticity.mean,
        "elasticity_low": low,
        "elasticity_high": high,
        "evidence": model.response.evidence,
    }
    table = PriceTable(columns, advice.supply, advice.result)
    elasticities = [
        f"{row.elasticity:.1f} ({row.elasticity_low:.1f} to {row.elasticity_high:.1f})"
        if row.evidence
        else "no evidence"
        for row in pd.DataFrame(columns).itertuples()
    ]
    notes = _notes(model, advice)
    cells = {"elasticity (95%)": elasticities, "present": table.amounts("present_price")}
    cells |= {"advised": table.amounts("price"), "demand": table.amounts("demand")}
    cells |= {"profit": table.amounts("profit"), "": notes}
    summary = [
        _forward_line(model),
        *cleaning_report(len(sales), model.dropped, model.notes),
        f"Fitted to {len(history.weeks)} weeks. Evidence of a response to price: "
        f"{model.response.evidence.sum():,} of {counted(len(notes), 'product')}.",
        *table.lines(cells),
        *([_AT_HIGHEST] if "highest seen" in notes and max_rise is None else []),
        _change_line(advice),
        table.verdict(),
    ]

    def facts() -> dict[str, object]:
        changes = ("profit_change", "profit_change_low", "profit_change_high")
        shared = table.facts(
            len(sales), model.dropped, len(history.weeks), held_out_errors(history), model.forward
        )
        return shared | dict(zip(changes, (advice.change, *advice.change_interval), strict=True))

    def draw(_: object, path: Path) -> None:
        from mixsubmod.figures.prices import Slope, plot_slopes

        weeks, curves = model.weeks_at_todays_level(), model.demand_curves(advice.plan.price)
        at_advised = model.demand_at(advice.plan.price)
        slopes = [
            Slope(
                name=title,
                remark=("elasticity " if curves[i] is not None else "")
                + elasticities[i]
                + (f"; {notes[i]}" if notes[i] else ""),
                weeks=weeks[..., i],
                curve=curves[i],
                present_price=history.present_price[i],
                advised=(advice.plan.price[i], at_advised[i]),
            )
            for i, title in enumerate(table.titles)
        ]
        plot_slopes(path, table.found, slopes)

    request.deliver(advice.result, summary=summary, facts=facts, table=columns, draw=draw)


_AT_HIGHEST = "A price stops at the highest seen unless --max-rise, or a ceiling in --products, allows more."


def _warn_of_doubts(model: PooledModel, advice: Advice) -> None:
    products = np.array(model.history.products, dtype=object)
    if codes := products[~model.response.evidence].tolist():
        warn(
            f"No evidence of a response to price for {counted(len(codes), 'product')}, so the present price "
            f"is kept: {listed(codes, 6)}."
        )
    if codes := products[advice.guess].tolist():
        warn(
            f"The advised price is a guess for {counted(len(codes), 'product')}, since it lies outside the "
            f"prices seen: {listed(codes, 6)}."
        )
    if advice.untried_together:
        warn(
            "The prices have never been this high all at once, so the change in profit is a guess. "
            "Ceilings in --products allow a smaller step."
        )


def _notes(model: PooledModel, advice: Advice) -> list[str]:
    price, highest = advice.plan.price, model.history.highest_price
    capped = (price == advice.supply.ceiling) & (
        model.response.evidence | (price < model.history.present_price)
    )
    cases = [~advice.plan.stocked, advice.guess, capped & (price == highest), capped]
    return np.select(cases, ["not stocked", "a guess", "highest seen", "ceiling"], "").tolist()


def _forward_line(model: PooledModel) -> str:
    weeks, error, without = model.forward
    if np.isnan(error):
        return f"Whether prices help is untested: none of these products sold in the last {weeks} weeks."
    effect = "help" if error < 0.99 * without else "hardly help" if error < without else "do not help"
    return (
        f"Prices {effect} to forecast these sales: on the last {weeks} weeks, held-out, the error is "
        f"{error:,.1f} units with prices and {without:,.1f} without."
    )


def _change_line(advice: Advice) -> str:
    low, high = advice.change_interval
    if max(abs(low), abs(high)) < 0.005:
        return "The advice changes nothing, so the profit stays as it is."
    return (
        "Expected change in profit, against stocking everything at present prices: "
        f"{advice.change:+,.2f} a week (95%: {low:+,.2f} to {high:+,.2f})."
    )
