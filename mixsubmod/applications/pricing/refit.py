"""Refit the shipped model: `python -m mixsubmod.applications.pricing.refit [SALES]`."""

import click

from mixsubmod.applications.pricing.fitting import fit_demand
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.applications.pricing.sources import ONLINE_RETAIL, SHIPPED_MODEL, SHIPPED_PRODUCTS, sales_file
from mixsubmod.files.bundled import bundled
from mixsubmod.model.errors import MixsubmodError


@click.command()
@click.argument("sales", default=ONLINE_RETAIL)
def refit(sales: str) -> None:
    """Fit the model in data/ to SALES, a copy of Online Retail, which is downloaded if not given."""
    try:
        model = fit_demand("Online Retail", read_sales(sales_file(sales)), SHIPPED_PRODUCTS)
    except MixsubmodError as error:
        raise click.ClickException(str(error)) from None
    model.save(bundled("data", SHIPPED_MODEL))
    click.echo("\n".join([*model.report(), *model.warnings]))


if __name__ == "__main__":
    refit()
