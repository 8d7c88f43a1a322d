"""`mixsubmod solve pricing`: read the files, and hand them to the chosen fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mixsubmod.applications.pricing.fitting import require_fittable
from mixsubmod.applications.pricing.products import read_products
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.cli.solve.pricing.paper import answer_with_paper_fit
from mixsubmod.cli.solve.pricing.pooled import answer_with_pooled_fit
from mixsubmod.cli.solve.request import Request
from mixsubmod.files.source import read_source
from mixsubmod.model.errors import InputError


def price(
    request: Request,
    products_file: str | None,
    top: int,
    named: Mapping[str, str],
    *,
    fit: str,
    controls: Sequence[str],
    max_rise: float | None,
) -> None:
    request.check(*([products_file] if products_file else []))
    require_fittable(top)
    if fit == "paper" and (controls or max_rise is not None):
        flag = "--control" if controls else "--max-rise"
        raise InputError(f"{flag} belongs to the pooled fit. Leave out either it or --fit paper.")
    terms = read_products(products_file, replace(request.reading, sheet=None)) if products_file else {}
    source = read_source(request.file)
    sales = read_sales(source, named, request.reading, controls)
    if fit == "paper":
        answer_with_paper_fit(request, source.name, sales, top, terms)
    else:
        answer_with_pooled_fit(request, source.name, sales, top, terms, max_rise)
