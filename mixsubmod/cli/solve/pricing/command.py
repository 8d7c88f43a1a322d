"""The flags of `mixsubmod solve pricing`."""

from typing import Any

import click

from mixsubmod.cli.solve.flags import Amount, reading_options, solving_options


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
    "controls",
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
@solving_options
@reading_options
def pricing(
    products: str | None, top: int, controls: tuple[str, ...], max_rise: float | None, fit: str, **rest: Any
) -> None:
    """Choose the products to stock, and their prices, from a sales history.

    Fits weekly demand to prices, then maximises profit less the start-up cost of each supplier used.
    A product whose history shows no response to price keeps its present price.
    """
    from mixsubmod.cli.solve.pricing.run import price
    from mixsubmod.cli.solve.request import Request

    named = {role: rest.pop(f"{role}_column") for role in ("date", "product", "quantity", "price")}
    given = {role: name for role, name in named.items() if name is not None}
    price(Request(**rest), products, top, given, fit=fit, controls=controls, max_rise=max_rise)
