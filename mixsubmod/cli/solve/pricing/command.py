"""The flags of `mixsubmod solve pricing`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options

_ROLES = ("date", "product", "quantity", "price", "revenue", "stock")
_SETTINGS = ("top", "control", "max_rise", "max_cut", "fit")


@click.command()
@click.option(
    "--products", metavar="FILE", help="A table of product, unit_cost, supplier, startup_cost, ceiling."
)
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    metavar="N",
    help="Price N best sellers.",
)
@click.option(
    "--control",
    multiple=True,
    metavar="NAME",
    help="A column that also moves demand, such as a promotion; repeatable.",
)
@click.option(
    "--max-rise",
    type=Amount(),
    metavar="PERCENT",
    help="Let a price exceed the highest seen by this much. [default: only a ceiling allows that]",
)
@click.option(
    "--max-cut",
    type=Amount(),
    metavar="PERCENT",
    help="Let a price fall below the lowest seen by this much. [default: 10]",
)
@click.option(
    "--fit",
    type=click.Choice(["pooled", "paper"]),
    default="pooled",
    show_default=True,
    help="The demand model. `paper` is the regression behind Figure 3.",
)
@click.option("--date-column", metavar="NAME", help="[default: found by its usual names]")
@click.option("--product-column", metavar="NAME", help="[default: found by its usual names]")
@click.option("--quantity-column", metavar="NAME", help="[default: found by its usual names]")
@click.option(
    "--price-column", metavar="NAME", help="The price of one unit. [default: found by its usual names]"
)
@click.option("--revenue-column", metavar="NAME", help="The total of a row, in place of a unit price.")
@click.option("--stock-column", metavar="NAME", help="The units on hand, or those left: it shows stock-outs.")
@solving_options
@reading_options
def pricing(products: str | None, **flags: Any) -> None:
    """Choose the products to stock, and their prices, from a sales history.

    Fits weekly demand to prices, then maximises profit less the start-up cost of each supplier used.
    A product whose history shows no response to price keeps its present price.
    """
    from mixsubmod.cli.solve.pricing.run import price
    from mixsubmod.cli.solve.request import Request

    columns = {role: flags.pop(f"{role}_column") for role in _ROLES}
    settings = {name: flags.pop(name) for name in _SETTINGS}
    price(Request(**flags), products, columns, settings)
