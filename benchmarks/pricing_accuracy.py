"""How close the pooled fit comes to the truth of simulated shops, and how well it forecasts real ones.

python -m benchmarks.pricing_accuracy [--seeds N] [--first-seed S] [--only WORD]
                                      [--retail FILE] [--juice FILE]
"""

import warnings
from typing import NamedTuple

import click
import numpy as np

import mixsubmod as ms
from benchmarks.pricing_shops import Design, simulate
from mixsubmod.applications.pricing.fitting import forward_errors
from mixsubmod.applications.pricing.pooled.advice import advise
from mixsubmod.applications.pricing.pooled.model import fit_pooled
from mixsubmod.applications.pricing.products import Terms
from mixsubmod.applications.pricing.sales import CONTROL, read_sales
from mixsubmod.model.errors import MixsubmodWarning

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
    errors: np.ndarray  # relative, of the elasticities that are not zero
    covered: np.ndarray
    evidence: np.ndarray
    gain: float  # of the advised prices over the present ones, under the true demand
    best_gain: float
    gain_covered: bool


def score(shop):
    sales = shop.sales.rename(columns={"promotion": CONTROL + "promotion"} if shop.design.promotions else {})
    model = fit_pooled("shop", sales, len(shop.codes))
    terms = {code: Terms(cost, "", 0.0) for code, cost in zip(shop.codes, shop.unit_cost, strict=True)}
    advice = advise(model, terms, None, ms.solve)
    modelled = [shop.codes.index(code) for code in model.history.products]
    present, ceiling, advised = shop.prices[-1].copy(), shop.prices[-1].copy(), shop.prices[-1].copy()
    ceiling[modelled] = advice.supply.ceiling
    advised[modelled] = np.where(advice.plan.stocked, advice.plan.price, shop.unit_cost[modelled])
    truth, (low, high) = shop.elasticity[modelled], model.response.interval
    gain = shop.profit(advised) - shop.profit(present)
    return Score(
        errors=np.abs(model.response.elasticity.mean[truth != 0] / truth[truth != 0] - 1),
        covered=(low <= truth) & (truth <= high),
        evidence=model.response.evidence,
        gain=gain,
        best_gain=shop.best_profit(present, ceiling) - shop.profit(present),
        gain_covered=advice.change_interval[0] <= gain <= advice.change_interval[1],
    )


def simulated(seeds, only):
    click.echo(
        "| Shop | Median error | Within 20% | Interval covers | Evidence | Share of the best gain "
        "| Worst shop | Gain in its interval |\n|---|---|---|---|---|---|---|---|"
    )
    for name in (name for name in SHOPS if only in name):
        runs = Score(
            *map(np.hstack, zip(*(score(simulate(SHOPS[name], seed)) for seed in seeds), strict=True))
        )
        shares = (
            *(np.median(runs.errors), np.mean(runs.errors <= 0.2), runs.covered.mean(), runs.evidence.mean()),
            *(
                runs.gain.sum() / runs.best_gain.sum(),
                min(runs.gain / runs.best_gain),
                runs.gain_covered.mean(),
            ),
        )
        click.echo(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares)} |")
    click.echo("\n| Shop | Products with evidence |\n|---|---|")
    for name in (name for name in WITHOUT_RESPONSE if only in name):
        shops = (simulate(WITHOUT_RESPONSE[name], seed) for seed in seeds)
        found = np.hstack([fit_pooled("shop", shop.sales, 20).response.evidence for shop in shops])
        click.echo(f"| {name} | {found.sum()} of {len(found)} |")


def real(name, sales, top):
    model, paper = fit_pooled(name, sales, top), forward_errors(name, sales, top)
    errors = " | ".join(f"{error:,.1f}" for error in (*model.forward[1:], *paper[1:]))
    evidence, median = model.response.evidence, np.median(model.response.elasticity.mean)
    click.echo(f"| {name} | {errors} | {evidence.sum()} of {len(evidence)} | {median:.1f} |")


@click.command(help=__doc__)
@click.option("--seeds", default=3, show_default=True, help="Shops of each design.")
@click.option("--first-seed", default=1000, show_default=True)
@click.option("--only", default="", help="Designs with this in their name.")
@click.option("--retail", type=click.Path(exists=True), help="A copy of Online Retail.")
@click.option("--juice", type=click.Path(exists=True), help="Dominick's orange juice, with deal and feat.")
def main(seeds, first_seed, only, retail, juice):
    warnings.simplefilter("ignore", MixsubmodWarning)
    if seeds:
        simulated(range(first_seed, first_seed + seeds), only)
    if retail or juice:
        click.echo(
            "\n| Sales | Pooled | Without prices | The paper's fit | The mean | Evidence "
            "| Median elasticity |\n|---|---|---|---|---|---|---|"
        )
    if retail:
        real("Online Retail, 100 products", read_sales(retail), 100)
    if juice:
        real("Orange juice", read_sales(juice, controls=["deal", "feat"]), 20)


if __name__ == "__main__":
    main()
