"""The price list as a table, as JSON and as lines of a summary, whichever fit made it."""

from typing import Any

import numpy as np

from mixsubmod.applications.pricing.answer import PriceAdvice
from mixsubmod.applications.pricing.scoring import Errors, ForwardTest
from mixsubmod.cli.solve.wording import aligned, more, verdict
from mixsubmod.files.options import counted, listed

_MOST_PRODUCTS = 20  # in the summary
_LONGEST_DESCRIPTION = 32


def titles(advice: PriceAdvice) -> list[str]:
    pairs = zip(advice.products["product"], advice.products["description"], strict=True)
    return [f"{code} {description[:_LONGEST_DESCRIPTION]}".strip() for code, description in pairs]


def headline(advice: PriceAdvice) -> str:
    return f"Stock {advice.products['stocked'].sum():,} of {counted(len(advice.products), 'product')}"


def amounts(advice: PriceAdvice, column: str) -> list[str]:
    return [f"{value:,.2f}" for value in advice.products[column]]


def table_lines(advice: PriceAdvice, cells: dict[str, list[str]]) -> list[str]:
    """The assumptions and the most profitable products. `cells` holds the printed columns, by heading."""
    products = advice.products
    stocked = products[products["stocked"]]
    shown = stocked["profit"].nlargest(_MOST_PRODUCTS).index
    lines = []
    if advice.assumptions:
        lines.append(f"Assumed {' and '.join(advice.assumptions)}. --products gives your own.")
    if stocked.empty:
        lines.append(f"{headline(advice)}.")
    else:
        rows = list(zip(titles(advice), *cells.values(), strict=True))
        lines.append(f"{headline(advice)}, per {advice.period}:")
        lines += aligned([["product", *cells], *(rows[index] for index in shown)])
        lines += more(len(stocked) - len(shown))
    unstocked = products["product"][~products["stocked"]].tolist()
    if unstocked:
        lines.append(f"Not stocked: {listed(unstocked)}.")
    return lines


def verdict_line(advice: PriceAdvice) -> str:
    profit = f"modelled profit {advice.profit:,.2f} a {advice.period}"
    return verdict(advice.result, f"{profit}, after start-up costs of {advice.startup_costs:,.2f}")


def output_columns(advice: PriceAdvice) -> dict[str, np.ndarray]:
    return {name: advice.products[name].to_numpy() for name in advice.products}


def shared_facts(
    advice: PriceAdvice, rows: int, weeks: int, held_out: Errors, forward: ForwardTest
) -> dict[str, Any]:
    """The JSON keys that every fit gives."""
    return {
        "profit": advice.profit,
        "startup_costs": advice.startup_costs,
        "products": advice.products.to_dict("records"),
        "assumptions": advice.assumptions,
        "rows": rows,
        "dropped": advice.dropped,
        "weeks": weeks,
        "period": advice.period,
        "held_out_error": held_out.of_fit,
        "held_out_error_of_mean": held_out.of_mean,
        "forward_error": forward.error,
        "forward_error_without_prices": forward.error_without_prices,
    }
