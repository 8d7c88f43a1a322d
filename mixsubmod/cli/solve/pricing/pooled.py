"""What `mixsubmod solve pricing` prints and draws with the pooled fit."""

from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.applications.pricing.cleaning import cleaning_report
from mixsubmod.applications.pricing.pooled.advice import PooledAdvice
from mixsubmod.applications.pricing.pooled.model import held_out_errors
from mixsubmod.cli.solve.pricing import table
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.wording import aligned, more
from mixsubmod.files.options import counted

_CLEAR_HELP = 0.99  # of the error without prices
_HALF_A_CENT = 0.005
_MOST_CROSS_EFFECTS = 6  # in the summary
_HINTS = {
    "highest seen": "A price stops at the highest seen unless --max-rise, or a ceiling in --products, "
    "allows more.",
    "deepest cut": "A price falls no further below the lowest seen than --max-cut allows.",
}


def deliver_pooled_advice(request: Request, advice: PooledAdvice) -> None:
    request.deliver(
        advice.result,
        summary=_summary(advice),
        facts=lambda: _facts(advice),
        table=table.output_columns(advice),
        draw=lambda _, path: draw_advice(advice, path),
    )


def _summary(advice: PooledAdvice) -> list[str]:
    model = advice.model
    products = advice.products
    limits = set(products["limit"])
    return [
        _forward_line(advice),
        *cleaning_report(len(advice.sales.rows), model.dropped, advice.sales.notes + model.remarks.notes),
        f"Fitted to {counted(len(model.history.times), advice.period)}. Evidence of a response to price: "
        f"{products['evidence'].sum():,} of {counted(len(products), 'product')}.",
        *_lag_lines(advice),
        *table.table_lines(advice, _cells(advice)),
        *(hint for limit, hint in _HINTS.items() if limit in limits),
        *_cross_effect_lines(advice),
        _change_line(advice),
        table.verdict_line(advice),
    ]


def _forward_line(advice: PooledAdvice) -> str:
    forward = advice.model.forward
    span = f"the last {counted(forward.weeks, advice.period)}"
    if np.isnan(forward.error):
        return f"Whether prices help is untested: none of these products sold in {span}."
    if forward.error < _CLEAR_HELP * forward.error_without_prices:
        effect = "help"
    elif forward.prices_help:
        effect = "hardly help"
    else:
        effect = "do not help"
    return (
        f"Prices {effect} to forecast these sales: on {span}, held-out, the error is "
        f"{forward.error:,.1f} units with prices and {forward.error_without_prices:,.1f} without."
    )


def _lag_lines(advice: PooledAdvice) -> list[str]:
    if not advice.model.response.has_lags:
        return []
    return [
        f"A price also moves the sales of later {advice.period}s. The advice rests on its lasting effect."
    ]


def _cells(advice: PooledAdvice) -> dict[str, list[str]]:
    if advice.model.response.has_lags:
        immediate = [
            f"{row.immediate_elasticity:.1f}" if row.evidence else "" for row in advice.products.itertuples()
        ]
        cells = {f"elasticity in the {advice.period}": immediate, "lasting (95%)": _elasticities(advice)}
    else:
        cells = {"elasticity (95%)": _elasticities(advice)}
    notes = _notes(advice)
    width = max(map(len, notes))
    return cells | {
        "present": table.amounts(advice, "present_price"),
        "advised": table.amounts(advice, "price"),
        "demand": table.amounts(advice, "demand"),
        "profit": table.amounts(advice, "profit"),
        "": [note.ljust(width) for note in notes],
    }


def _elasticities(advice: PooledAdvice) -> list[str]:
    return [
        f"{row.elasticity:.1f} ({row.elasticity_low:.1f} to {row.elasticity_high:.1f})"
        if row.evidence
        else "no evidence"
        for row in advice.products.itertuples()
    ]


def _notes(advice: PooledAdvice) -> list[str]:
    """What each price rests on, besides the sales."""
    notes = []
    for row in advice.products.itertuples():
        parts = [
            "" if row.stocked else "not stocked",
            "a guess" if row.guess else "",
            row.limit,
            f"assumed cost {row.unit_cost:,.2f}" if row.unit_cost_assumed else "",
        ]
        notes.append("; ".join(filter(None, parts)))
    return notes


def _cross_effect_lines(advice: PooledAdvice) -> list[str]:
    effects = advice.cross_effects
    if effects.empty:
        return []
    advised = advice.products.set_index("product")["price"]
    rows = [["product", "most affects", "cross elasticity", "advised", "without cross effects"]]
    for effect in effects.head(_MOST_CROSS_EFFECTS).itertuples():
        prices = [f"{price:,.2f}" for price in (advised[effect.product], effect.price_without)]
        rows.append([effect.product, effect.affects, f"{effect.elasticity:+.2f}", *prices])
    hidden = len(effects) - _MOST_CROSS_EFFECTS
    return [
        f"Cross effects, on the sales of other products, decide {counted(len(effects), 'price')}:",
        *aligned(rows, text_columns=2),
        *(line.replace("--output or ", "") for line in more(hidden)),
    ]


def _change_line(advice: PooledAdvice) -> str:
    if np.isnan(advice.profit_change):
        forward = advice.model.forward
        return (
            f"No gain is promised, since {advice.doubt}. The advice rests on their helping in "
            f"{forward.weeks_won} of {counted(forward.weeks, advice.period)}."
        )
    figures = [advice.profit_change, advice.profit_change_low, advice.profit_change_high]
    if np.nanmax(np.abs(figures)) < _HALF_A_CENT:
        return "The advice changes nothing, so the profit stays as it is."
    line = (
        "Expected change in profit, against stocking everything at present prices: "
        f"{advice.profit_change:+,.2f} a {advice.period}"
    )
    if advice.doubt:
        line += f". No interval can be trusted, since {advice.doubt}."
    else:
        line += f" (95%: {advice.profit_change_low:+,.2f} to {advice.profit_change_high:+,.2f})."
    if advice.profit_change_from_guesses >= _HALF_A_CENT:
        guessed = advice.profit_change_from_guesses
        line += f" Of the change, {guessed:,.2f} rests on guesses beyond the prices seen."
    return line


def _facts(advice: PooledAdvice) -> dict[str, Any]:
    model = advice.model
    weeks = len(model.history.times)
    facts = table.shared_facts(
        advice, len(advice.sales.rows), weeks, held_out_errors(model.history), model.forward
    )
    return facts | {
        "profit_change": advice.profit_change,
        "profit_change_low": advice.profit_change_low,
        "profit_change_high": advice.profit_change_high,
        "profit_change_from_guesses": advice.profit_change_from_guesses,
        "cross_effects": advice.cross_effects.to_dict("records"),
    }


def draw_advice(advice: PooledAdvice, path: Path) -> None:
    from mixsubmod.figures.prices import DemandPanel, Points, plot_demand

    model = advice.model
    history = model.history
    advised = advice.products["price"].to_numpy()
    advised_demand = model.own_demand_at(advised)
    sales = model.sales_at_todays_level()
    grid = np.linspace(np.fmin(history.lowest_price, advised), np.fmax(history.highest_price, advised))
    curves = model.own_demand_at(grid)
    kind = "lasting elasticity" if model.response.has_lags else "elasticity"
    elasticities = _elasticities(advice)
    notes = _notes(advice)
    panels = []
    for index, title in enumerate(table.titles(advice)):
        has_evidence = model.response.evidence[index]
        elasticity = f"{kind} {elasticities[index]}" if has_evidence else elasticities[index]
        panel = DemandPanel(
            name=title,
            remarks=[elasticity, notes[index]],
            weeks=Points(history.prices[:, index], sales[:, index]),
            sold_out=history.sold_out[:, index],
            curve=Points(grid[:, index], curves[:, index]) if has_evidence else None,
            present_price=history.present_price[index],
            advised_price=advised[index],
            advised_demand=advised_demand[index],
        )
        panels.append(panel)
    plot_demand(path, table.headline(advice), panels, advice.period)
