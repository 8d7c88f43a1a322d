"""What `mixsubmod solve pricing --fit paper` prints and draws."""

from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.applications.pricing.fitting import forward_errors
from mixsubmod.applications.pricing.paper_advice import PaperAdvice
from mixsubmod.applications.pricing.scoring import Errors
from mixsubmod.cli.solve.pricing import table
from mixsubmod.cli.solve.progress import progress_line
from mixsubmod.cli.solve.request import Request


def deliver_paper_advice(request: Request, advice: PaperAdvice) -> None:
    columns = ("mean_price", "price", "demand", "profit")
    cells = {column.replace("_", " "): table.amounts(advice, column) for column in columns}
    request.deliver(
        advice.result,
        summary=[*advice.model.report(), *table.table_lines(advice, cells), table.verdict_line(advice)],
        facts=lambda: _facts(advice),
        table=table.output_columns(advice),
        draw=lambda _, path: _draw(advice, path),
    )


def _facts(advice: PaperAdvice) -> dict[str, Any]:
    model = advice.model
    with progress_line("Testing the fit"):
        forward = forward_errors(advice.sales.name, advice.sales.rows, len(model.products))
    held_out = Errors(model.held_out_error, model.held_out_error_of_mean)
    return table.shared_facts(advice, model.rows, model.weeks, held_out, forward)


def _draw(advice: PaperAdvice, path: Path) -> None:
    from mixsubmod.figures.prices import plot_prices

    model = advice.model
    plot_prices(
        path,
        table.headline(advice),
        table.titles(advice),
        prices=advice.products["price"].to_numpy(),
        seen=np.array([model.lowest_price, model.mean_price, model.highest_price]),
        profit=advice.products["profit"].to_numpy(),
    )
