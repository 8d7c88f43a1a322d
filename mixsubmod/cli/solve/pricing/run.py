"""`mixsubmod solve pricing`: read the files, call `advise_prices`, and hand its answer to the printer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mixsubmod.applications.pricing.advise import advise_prices, chosen_columns
from mixsubmod.applications.pricing.paper_advice import PaperAdvice
from mixsubmod.applications.pricing.pooled.advice import PooledAdvice
from mixsubmod.applications.pricing.products import read_products
from mixsubmod.applications.pricing.sales import read_sales_tables
from mixsubmod.cli.solve.pricing.paper import deliver_paper_advice
from mixsubmod.cli.solve.pricing.pooled import deliver_pooled_advice
from mixsubmod.cli.solve.progress import compile_notice, progress_line
from mixsubmod.cli.solve.request import Request


def price(
    request: Request,
    products_file: str | None,
    columns: Mapping[str, str | None],
    settings: Mapping[str, Any],
) -> None:
    """`columns` are by role, and `settings` are arguments of `advise_prices`."""
    request.check(*([products_file] if products_file else []))
    products = None
    if products_file:
        products = read_products(products_file, replace(request.reading, sheet=None, block=None))
    sales = read_sales_tables(request.file, chosen_columns(**columns), request.reading)
    arguments: dict[str, Any] = {f"{role}_column": name for role, name in columns.items()} | dict(settings)
    with compile_notice(), progress_line("Fitting demand and solving") as progress:
        advice = advise_prices(
            sales,
            products,
            **arguments,
            solver=request.solver,
            time_limit=request.time_limit,
            progress=progress,
        )
    if isinstance(advice, PooledAdvice):
        deliver_pooled_advice(request, advice)
    elif isinstance(advice, PaperAdvice):
        deliver_paper_advice(request, advice)
