"""`mixsubmod solve pricing`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.fitting import fit_demand, require_fittable
from mixsubmod.applications.pricing.products import read_products, supply_for
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.cli.solving.progress import progress_line
from mixsubmod.cli.solving.request import Request
from mixsubmod.cli.solving.wording import aligned, more, verdict
from mixsubmod.files.options import counted, listed, warn
from mixsubmod.files.source import read_source

_MOST_PRODUCTS = 20


def price(request: Request, products_file: str | None, top: int, named: Mapping[str, str]) -> None:
    request.check(*([products_file] if products_file else []))
    require_fittable(top)
    terms = read_products(products_file, replace(request.reading, sheet=None)) if products_file else {}
    source = read_source(request.file)
    sales = read_sales(source, named, request.reading)
    with progress_line("Fitting demand"):
        model = fit_demand(source.name, sales, top)
    for message in model.warnings:
        warn(message)
    supply = supply_for(model, terms)
    result = request.solve(supply.market.problem(supply.groups, supply.startup_costs))

    plan = supply.market.price_list(result.x)
    startup = float(supply.startup_costs @ [plan.stocked[group].any() for group in supply.groups])
    descriptions = _descriptions(sales, model.products)
    table = {
        "product": np.array(model.products, dtype=object),
        "description": np.array(descriptions, dtype=object),
        "supplier": np.array(supply.suppliers, dtype=object),
        "stocked": plan.stocked,
        "unit_cost": supply.market.unit_cost,
        "mean_price": model.mean_price,
        "price": plan.price,
        "demand": plan.demand,
        "profit": plan.profit,
    }

    titles = [f"{code} {text[:32]}".strip() for code, text in zip(model.products, descriptions, strict=True)]
    best = sorted(result.support, key=lambda index: -plan.profit[index])[:_MOST_PRODUCTS]
    rows = [
        [titles[i], *(f"{table[key][i]:,.2f}" for key in ("mean_price", "price", "demand", "profit"))]
        for i in best
    ]
    found = f"Stock {len(result.support):,} of {counted(len(titles), 'product')}"
    summary = model.report()
    if supply.assumptions:
        summary.append(f"Assumed {' and '.join(supply.assumptions)}. --products gives your own.")
    summary.append(f"{found}{', per week:' if rows else '.'}")
    if rows:
        summary += aligned([["product", "mean price", "price", "demand", "profit"], *rows])
        summary += more(len(result.support) - len(rows))
    if unstocked := [model.products[index] for index in np.flatnonzero(~plan.stocked)]:
        summary.append(f"Not stocked: {listed(unstocked)}.")
    profit = 0.0 - result.cost
    summary.append(
        verdict(result, f"modelled profit {profit:,.2f} a week, after start-up costs of {startup:,.2f}")
    )

    seen = np.array([model.lowest_price, model.mean_price, model.highest_price])
    request.deliver(
        result,
        summary=summary,
        facts=lambda: {
            "profit": profit,
            "startup_costs": startup,
            "products": [{key: values[i] for key, values in table.items()} for i in range(len(titles))],
            "assumptions": supply.assumptions,
            "rows": model.rows,
            "dropped": model.dropped,
            "weeks": model.weeks,
            "held_out_error": model.held_out_error,
            "held_out_error_of_mean": model.held_out_error_of_mean,
        },
        table=table,
        draw=lambda plots, path: plots.plot_prices(path, found, titles, plan.price, seen, plan.profit),
    )


def _descriptions(sales: pd.DataFrame, products: list[str]) -> list[str]:
    """Each product's commonest description, if the file has any."""
    if "description" not in sales:
        return [""] * len(products)
    described = sales[sales["product"].isin(products) & (sales["description"] != "")]
    commonest = dict(reversed(described[["product", "description"]].value_counts().index.tolist()))
    return [commonest.get(product, "") for product in products]
