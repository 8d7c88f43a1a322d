"""How close the pooled fit comes to the truth of simulated shops, and how well it forecasts real ones.

python -m benchmarks.pricing_accuracy [--seeds N] [--first-seed S] [--only WORD]
                                      [--retail FILE] [--juice FILE] [--tuna FILE]
"""

import warnings
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

from benchmarks.pricing_shops import Design, simulate
from mixsubmod.applications.pricing.advise import advise_prices
from mixsubmod.applications.pricing.fitting import forward_errors
from mixsubmod.applications.pricing.pooled.history import weekly_history
from mixsubmod.applications.pricing.pooled.limits import DEFAULT_MAX_CUT
from mixsubmod.applications.pricing.pooled.model import fit_pooled
from mixsubmod.applications.pricing.pooled.response import fit_response
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.applications.pricing.weekly import Remarks
from mixsubmod.model.errors import MixsubmodWarning

ROUNDING = 1e-6  # of money
_OFFERS = {"offers": 0.3, "price_moves": 0, "price_season": 0, "products": 4}
SHOPS = {
    "Constant elasticity": Design(),
    "Linear demand": Design(linear=True),
    "Linear, with one slope in all seasons": Design(linear=True, fixed_slope=True),
    "Noise of 3%": Design(noise=0.03, units=4000),
    "Linear, noise of 3%": Design(linear=True, noise=0.03, units=4000),
    "Noise of 30%": Design(noise=0.3),
    "Cheap in season": Design(price_season=-0.15, season=0.5, price_moves=0.06),
    "A six-week season": Design(december=True),
    "A six-week season, 3 products": Design(december=True, products=3),
    "A six-week season, one year": Design(december=True, weeks=52),
    "Trend and drift": Design(trend=0.3, drift=0.04),
    "Prices held for 8 weeks": Design(hold=8, drift=0.02),
    "Promotions, as a control": Design(promotions=True),
    "One substitute each": Design(cross=0.6),
    "All are substitutes": Design(rivalry=0.8, products=6),
    "A third ignore the price": Design(deaf=1 / 3),
    "1 product": Design(products=1),
    "60 products": Design(products=60),
    "A fifth of the rows missing": Design(missing=0.1),
    "5 units a week": Design(units=5),
    "26 weeks": Design(weeks=26),
    "Bulk discounts": Design(orders=15, bulk=True, products=6),
    "Bulk discounts and trade customers": Design(orders=25, bulk=True, trade=True, hold=3, products=6),
    "Bulk discounts, 4 orders a week": Design(orders=4, bulk=True, hold=3, products=6),
    "Numbered trade customers": Design(orders=15, trade=True, customers=True, products=6),
    "Stockpiling": Design(stockpiling=(2.0, 1.0)),
    "Stockpiling, slight": Design(stockpiling=(0.3, 0.15), products=3),
    "Stockpiling for six weeks": Design(stockpiling=(1.0, 0.6, 0.36, 0.22, 0.13, 0.08), **_OFFERS),
    "Stockpiling, 1 product": Design(stockpiling=(2.0, 1.0), **_OFFERS | {"products": 1}),
    "Stockpiling, a six-week season": Design(stockpiling=(1.0, 0.5), december=True, weeks=52, products=6),
    "Stock-outs at a fixed stock": Design(stock=1.05, products=6),
    "Stock-outs that are not recorded": Design(stock=1.05, stock_recorded=False, products=6),
    "Stock-outs from short deliveries": Design(short_deliveries=0.2, products=6),
    "Stray prices": Design(strays=0.1, orders=40, **_OFFERS),
    "Stray prices, 10 orders a week": Design(strays=0.1, orders=10, **_OFFERS),
    "Stray prices and bulk discounts": Design(strays=0.1, orders=40, bulk=True, **_OFFERS),
}
_FIXED = {"price_moves": 0, "price_season": 0, "products": 6}
WITHOUT_RESPONSE = {
    "The price never moves": Design(**_FIXED),
    "Only bulk discounts": Design(**_FIXED, orders=15, bulk=True),
    "Only bulk discounts, 3 orders a week": Design(**_FIXED, orders=3, bulk=True),
    "Only the mix of customers": Design(**_FIXED, orders=15, bulk=True, trade=True),
    "Only the mix, 4 orders a week": Design(**_FIXED, orders=4, trade=True),
    "Only the season moves the price": Design(price_moves=0, price_season=-0.1, deaf=1),
    "Prices move, and demand ignores them": Design(deaf=1, price_season=-0.1),
}


class Score(NamedTuple):
    """Of one shop, or stacked over several."""

    errors: np.ndarray  # relative, of the lasting elasticities that are not zero
    covered: np.ndarray
    evidence: np.ndarray
    gain: float  # of the advised prices over the present ones, under the true demand
    best_gain: float
    has_interval: bool
    gain_covered: bool


def advice_for(shop):
    return advise_prices(
        shop.sales,
        pd.DataFrame({"product": shop.codes, "unit_cost": shop.unit_cost}),
        top=len(shop.codes),
        control="promotion" if shop.design.promotions else (),
        stock_column="stock" if shop.design.has_stock_column else None,
    )


def score(shop):
    advice = advice_for(shop)
    table = advice.products.set_index("product").reindex(shop.codes)
    present = shop.prices[-1]
    # A price that the advice keeps stays as it truly is, even where the fit took another for the list price.
    is_kept = table["present_price"].isna() | (table["price"] == table["present_price"])
    advised = np.where(is_kept, present, table["price"].fillna(table["unit_cost"]))
    gain = shop.profit(advised) - shop.profit(present)
    floor = (1 - DEFAULT_MAX_CUT / 100) * shop.prices.min(axis=0)
    ceiling = np.fmax(table["ceiling"], present)

    table = table.assign(truth=shop.elasticity).dropna(subset="elasticity")
    responsive = table[table["truth"] != 0]
    # Without a change of price, the interval is the point 0.
    has_interval = advice.profit_change_high > advice.profit_change_low
    return Score(
        errors=np.abs(responsive["elasticity"] / responsive["truth"] - 1).to_numpy(),
        covered=table["truth"].between(table["elasticity_low"], table["elasticity_high"]).to_numpy(),
        evidence=advice.products["evidence"].to_numpy(),
        gain=gain,
        best_gain=shop.best_profit(present, floor, ceiling) - shop.profit(present),
        has_interval=has_interval,
        gain_covered=has_interval and advice.profit_change_low <= gain <= advice.profit_change_high,
    )


def stacked(scores):
    return Score(*map(np.hstack, zip(*scores, strict=True)))


def echo_row(*cells):
    click.echo(f"| {' | '.join(cells)} |")


def echo_heading(*titles):
    click.echo()
    echo_row(*titles)
    click.echo("|---" * len(titles) + "|")


def shops_with_a_response(seeds, only):
    echo_heading(
        "Shop",
        "Median error",
        "Interval covers",
        "Evidence",
        "Gain",
        "Shops that lose",
        "Profit interval covers",
    )
    for name in (name for name in SHOPS if only in name):
        runs = stacked(score(simulate(SHOPS[name], seed)) for seed in seeds)
        shown = runs.has_interval.sum()
        echo_row(
            name,
            f"{np.median(runs.errors):.0%}",
            f"{runs.covered.mean():.0%}",
            f"{runs.evidence.mean():.0%}",
            f"{runs.gain.sum() / runs.best_gain.sum():.0%}",
            f"{(runs.gain < -ROUNDING).sum()} of {len(seeds)}",
            f"{runs.gain_covered.sum()} of {shown}" if shown else "not shown",
        )


def shops_without_a_response(seeds, only):
    echo_heading("Shop", "Products with evidence")
    for name in (name for name in WITHOUT_RESPONSE if only in name):
        design = WITHOUT_RESPONSE[name]
        sales = (simulate(design, seed).sales for seed in seeds)
        histories = (weekly_history("shop", rows, design.products, Remarks()) for rows in sales)
        found = np.hstack([fit_response(history).evidence for history in histories])
        echo_row(name, f"{found.sum()} of {len(found)}")


def real(name, sales, top):
    model = fit_pooled(name, sales, top)
    paper = forward_errors(name, sales, top)
    errors = (
        model.forward.error,
        model.forward.error_without_prices,
        paper.error,
        paper.error_without_prices,
    )
    response = model.response
    echo_row(
        name,
        *(f"{error:,.1f}" for error in errors),
        f"{response.evidence.sum()} of {len(response.evidence)}",
        f"{np.median(response.immediate.mean):.1f}",
        f"{np.median(response.lasting.mean):.1f}",
    )


@click.command(help=__doc__)
@click.option("--seeds", default=1, show_default=True, help="Shops of each design.")
@click.option("--first-seed", default=1000, show_default=True)
@click.option("--only", default="", help="Designs with this in their name.")
@click.option("--retail", type=click.Path(exists=True), help="A copy of Online Retail.")
@click.option("--juice", type=click.Path(exists=True), help="Dominick's orange juice, with deal and feat.")
@click.option("--tuna", type=click.Path(exists=True), help="Dominick's tuna, with display.")
def main(seeds, first_seed, only, retail, juice, tuna):
    warnings.simplefilter("ignore", MixsubmodWarning)
    if seeds:
        shops_with_a_response(range(first_seed, first_seed + seeds), only)
        shops_without_a_response(range(first_seed, first_seed + seeds), only)
    if retail or juice or tuna:
        errors = ("Pooled", "Without prices", "The paper's fit", "The mean")
        echo_heading("Sales", *errors, "Evidence", "Elasticity in the week", "Lasting")
    if retail:
        real("Online Retail, 100 products", read_sales(retail), 100)
    if juice:
        real("Orange juice", read_sales(juice, controls=["deal", "feat"]), 20)
    if tuna:
        real("Tuna", read_sales(tuna, controls=["display"]), 20)


if __name__ == "__main__":
    main()
