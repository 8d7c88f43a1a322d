"""`mixsubmod solve pricing --fit paper`."""

from pathlib import Path

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.fitting import fit_demand, forward_errors
from mixsubmod.applications.pricing.products import Terms, supply_for
from mixsubmod.cli.solve.pricing.table import PriceTable, price_columns
from mixsubmod.cli.solve.progress import progress_line
from mixsubmod.cli.solve.request import Request
from mixsubmod.files.options import warn


def answer_with_paper_fit(
    request: Request, name: str, sales: pd.DataFrame, top: int, terms: dict[str, Terms]
) -> None:
    with progress_line("Fitting demand"):
        model = fit_demand(name, sales, top)
    for message in model.warnings:
        warn(message)
    supply = supply_for(model, terms)
    result = request.solve(supply.market.problem(supply.groups, supply.startup_costs))
    plan = supply.market.price_list(result.x)
    table = PriceTable(price_columns(sales, model.products, model.mean_price, supply, plan), supply, result)
    cells = {key.replace("_", " "): table.amounts(key) for key in ("mean_price", "price", "demand", "profit")}

    def facts() -> dict[str, object]:
        with progress_line("Testing the fit"):
            forward = forward_errors(name, sales, top)
        held_out = model.held_out_error, model.held_out_error_of_mean
        return table.facts(model.rows, model.dropped, model.weeks, held_out, forward)

    def draw(_: object, path: Path) -> None:
        from mixsubmod.figures.prices import plot_prices

        seen = np.array([model.lowest_price, model.mean_price, model.highest_price])
        plot_prices(path, table.found, table.titles, plan.price, seen, plan.profit)

    summary = [*model.report(), *table.lines(cells), table.verdict()]
    request.deliver(result, summary=summary, facts=facts, table=table.columns, draw=draw)
