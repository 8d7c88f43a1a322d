"""`advise_prices` on DataFrames, and the rules that keep its advice within the evidence."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.pricing_accuracy import advice_for
from benchmarks.pricing_shops import Design, simulate
from mixsubmod.applications.pricing.advise import advise_prices
from mixsubmod.applications.pricing.periods import day_numbers, period_of
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError, MixsubmodWarning
from tests.applications.pricing.shop import CODES, sales_history

pytestmark = pytest.mark.filterwarnings("ignore::mixsubmod.model.errors.MixsubmodWarning")
PRICES = np.r_[9, 11, np.random.default_rng(0).uniform(9, 11, 21).round(2), 10]


def history(prices=PRICES, elasticity=-2.0):
    """One product, whose demand is 100 at a price of 10."""
    noise = np.random.default_rng(1).lognormal(0, 0.005, len(prices))
    dates = pd.date_range("2024-01-01", periods=len(prices), freq="7D")
    quantity = 100 * (prices / 10) ** elasticity * noise
    return pd.DataFrame({"date": dates, "product": "A", "quantity": quantity, "price": prices})


def costing(unit_cost):
    return pd.DataFrame({"product": ["A"], "unit_cost": [unit_cost]})


@pytest.mark.parametrize("fit", ["pooled", "paper"])
def test_frames_in_and_a_frame_out(fit):
    sales = sales_history(16).rename(columns={"price": "tariff"}).set_index(["date", "product"])
    products = pd.DataFrame({"product": CODES, "unit_cost": [2, 3, 3, 4], "startup_cost": [0, 10, 0, 5000]})
    advice = advise_prices(sales, products, fit=fit, price_column="tariff")
    table = advice.products.set_index("product").loc[CODES]
    assert table["stocked"].tolist() == [True, True, True, False]
    assert advice.result.status == "optimal"
    assert advice.profit == pytest.approx(table["profit"].sum() - 10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"top": 0}, "`top` must be a whole number"),
        ({"max_cut": -1}, "`max_cut` must not be negative"),
        ({"fit": "best"}, "`fit` must be"),
        ({"fit": "paper", "max_cut": 5}, "`max_cut` belongs to the pooled fit"),
        ({"products": {"A": 1}}, "products must be a pandas DataFrame"),
        ({"control": "price"}, "`control` 'price' is the price column"),
    ],
)
def test_errors_name_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        advise_prices(history(), **arguments)


@pytest.mark.parametrize(("max_cut", "price"), [(0, 9), (None, 8.1), (20, 7.2)])
def test_max_cut_is_the_floor_and_the_guessed_gain_is_told(max_cut, price):
    advice = advise_prices(history(), costing(2), max_cut=max_cut)
    assert advice.products["price"].item() == pytest.approx(price)
    true_profit = (price - 2) * 1e4 / price**2
    assert advice.profit == pytest.approx(true_profit, rel=0.02)
    assert advice.profit_change_from_guesses == pytest.approx(true_profit - 7e4 / 81, rel=0.15, abs=1e-6)


def test_prices_that_do_not_help_to_forecast_promise_nothing():
    prices = np.r_[np.tile(PRICES, 5), PRICES]
    sales = history(prices)
    sales.loc[len(prices) - 24 :, "quantity"] = 100.0
    with pytest.warns(MixsubmodWarning, match="no gain is promised"):
        advice = advise_prices(sales, costing(2))
    assert advice.products["evidence"].item()
    assert advice.products["price"].item() == 10
    assert advice.profit_change == 0


def test_a_season_that_spoils_the_forecast_leaves_advice_but_no_promise():
    advice = advice_for(simulate(Design(december=True), 3))
    assert (advice.products["price"] != advice.products["present_price"]).any()
    assert np.isnan(advice.profit_change)


def test_a_step_that_may_well_lose_is_not_taken():
    with pytest.warns(MixsubmodWarning, match="stays nearer to the present"):
        advice = advise_prices(history(), costing(5.02))
    assert advice.products["price"].item() == 10


def test_an_assumed_cost_drops_no_product():
    row = advise_prices(history(np.r_[[10.0] * 23, 3.5], elasticity=0)).products.iloc[0]
    assert row["stocked"]
    assert row["unit_cost"] == pytest.approx(1.4)


def test_an_offer_below_cost_ends_and_the_product_stays():
    row = advise_prices(history(np.r_[[10.0] * 23, 5], elasticity=0), costing(6)).products.iloc[0]
    assert (row["price"], row["limit"]) == (10, "usual price")


def test_a_cross_effect_that_decides_a_price_is_shown():
    shop = simulate(Design(products=4, weeks=60, cross=0.8, noise=0.03), 0)
    advice = advice_for(shop)
    advised = advice.products.set_index("product")["price"]
    assert len(advice.cross_effects)
    assert np.isnan(advice.profit_change_low)
    for effect in advice.cross_effects.itertuples():
        truth = shop.cross[shop.codes.index(effect.affects), shop.codes.index(effect.product)]
        assert effect.elasticity == pytest.approx(truth, abs=0.2)
        assert advised[effect.product] > effect.price_without


def test_trade_customers_get_no_interval():
    advice = advice_for(simulate(Design(products=5, weeks=52, orders=15, trade=True, customers=True), 0))
    assert advice.profit_change > 0
    assert np.isnan([advice.profit_change_low, advice.profit_change_high]).all()


@pytest.mark.parametrize(
    ("name", "stock"),
    [("Stock", [5, 9, 9]), ("Left", [0, 2, 1]), ("InStock", [0, 1, 1]), ("SoldOut", [1, 0, 0])],
)
def test_the_ways_to_record_stock(name, stock):
    text = history()[:3].assign(quantity=[5, 4, 3], **{name: stock}).to_csv(index=False)
    assert read_sales(Source("sales", text.encode()), {"stock": name})["sold_out"].tolist() == [
        True,
        False,
        False,
    ]


def test_a_unit_price_under_the_name_of_a_total_is_noticed():
    text = history().rename(columns={"price": "Amount"}).to_csv(index=False)
    with pytest.warns(MixsubmodWarning, match="`price_column` 'Amount'"):
        read_sales(Source("sales", text.encode()))


def test_a_column_of_codes_that_is_never_filled_gives_way_to_the_names():
    text = b"Created at,Lineitem sku,Lineitem name,Lineitem quantity,Lineitem price\n2024-01-15,,Mug,1,2\n"
    assert read_sales(Source("sales", text))["product"].tolist() == ["Mug"]


@pytest.mark.parametrize(
    ("frequency", "period"),
    [
        ("D", "week"),
        ("7D", "week"),
        ("14D", "fortnight"),
        ("28D", "four-week period"),
        ("MS", "month"),
        ("BME", "month"),
        ("QE", "quarter"),
        ("YS", "year"),
    ],
)
def test_the_period_is_found_from_the_dates(frequency, period):
    days = day_numbers(pd.date_range("1990-01-01", periods=30, freq=frequency).to_numpy())
    assert period_of(np.delete(days, 7)).name == period
