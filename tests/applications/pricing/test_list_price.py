"""The price on offer is found whatever was paid."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.pricing_shops import Design, simulate
from mixsubmod.applications.pricing.pooled.history import weekly_history
from mixsubmod.applications.pricing.weekly import Remarks
from tests.applications.pricing.shop import sales_history


def history_of(sales, remarks=None):
    return weekly_history("shop", sales, 20, remarks or Remarks())


def one_product(days, quantity, price, **more):
    dates = pd.Timestamp("2023-01-02") + pd.to_timedelta(days, unit="D")
    return pd.DataFrame({"date": dates, "product": "A", "quantity": quantity, "price": price, **more})


@pytest.mark.parametrize(
    "discounts",
    [{"bulk": True}, {"bulk": True, "trade": True}, {"trade": True, "customers": True}],
    ids=["bulk", "bulk and trade", "numbered customers"],
)
@pytest.mark.parametrize("moves", [0, 0.1])
def test_discounts_and_the_mix_of_customers_move_no_price(discounts, moves):
    shop = simulate(
        Design(products=1, weeks=52, orders=30, hold=3, price_moves=moves, price_season=0, **discounts), 0
    )
    found = history_of(shop.sales).prices / shop.prices
    # Where trade customers are the usual ones, their price may count as the list price.
    assert np.mean(np.abs(found / np.median(found) - 1) < 0.011) >= (0.95 if moves else 1)


@pytest.mark.parametrize("bulk", [False, True])
def test_stray_prices_hide_no_offer(bulk):
    offers = {"offers": 0.3, "price_moves": 0, "price_season": 0}
    shop = simulate(Design(products=1, weeks=52, orders=40, strays=0.1, bulk=bulk, **offers), 0)
    assert np.mean(np.abs(history_of(shop.sales).prices / shop.prices - 1) < 0.011) >= 0.9


def test_one_order_a_day_with_a_quantity_discount():
    sizes = np.ceil(np.random.default_rng(0).lognormal(2, 1, 364))
    history = history_of(one_product(np.arange(364), sizes, np.where(sizes >= 20, 2.55, 2.95)))
    assert set(history.prices.ravel()) == {2.95}


def test_a_price_agreed_for_one_large_order_is_not_on_offer():
    sales = one_product(np.arange(140).repeat(2), [2.0, 40.0] * 140, [5.0, 4.5] * 140)
    sales = pd.concat([sales[~sales.index.isin(range(70, 84))], one_product([37], 700.0, 3.0)])
    assert set(history_of(sales).prices.ravel()) == {5.0}


def test_a_change_in_midweek_counts_by_days_and_sets_the_present_price():
    days = np.arange(84)
    history = history_of(one_product(days, np.where(days < 81, 10.0, 18.0), np.where(days < 81, 7.0, 5.6)))
    assert history.prices[-2:, 0] == pytest.approx([7, (4 * 7 + 3 * 5.6) / 7])
    assert history.present_price == [5.6]


def test_it_does_not_matter_which_stores_sold():
    days = 7 * np.arange(20)
    sales = pd.concat([one_product(days, 10.0, 4.0, store="x"), one_product(days[::3], 10.0, 9.0, store="y")])
    assert history_of(sales).prices == pytest.approx(4 ** (20 / 27) * 9 ** (7 / 27))


def test_a_week_with_a_slipped_price_is_left_out():
    sales = sales_history()
    remarks = Remarks()
    sales.loc[40, "price"] *= 10
    history = history_of(sales, remarks)
    assert np.isnan(history.quantities[10, 0])
    assert history.highest_price[0] <= 6
    assert "Left out 1 week" in remarks.warnings[0]


def test_a_short_last_week_is_no_slump():
    history = history_of(one_product(np.arange(7 * 30 + 4), 10.0, 5.0))
    assert history.rates[-2:, 0] == pytest.approx(70, rel=0.02)


@pytest.mark.parametrize(("units", "missing_week"), [(1.0, 0.0), (100.0, np.nan)])
def test_a_week_without_sales_is_a_zero_only_for_a_slow_seller(units, missing_week):
    days = 7 * np.arange(20)
    sales = pd.concat([one_product(np.delete(days, 5), units, 5.0), one_product(days, 1.0, 1.0, product="B")])
    np.testing.assert_equal(history_of(sales).quantities[5, 0], missing_week)
