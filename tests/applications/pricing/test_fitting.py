import numpy as np
import pandas as pd
import pytest

from mixsubmod.applications.pricing.cleaning import clean
from mixsubmod.applications.pricing.fitting import fit_demand
from mixsubmod.applications.pricing.ridge import MARGIN, fit_slopes
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.applications.pricing.sources import demand_model
from mixsubmod.applications.pricing.weekly import weekly_sales
from mixsubmod.model.errors import InputError
from tests.applications.pricing.shop import CODES, SLOPES, sales_history


def assert_dominant(slopes):
    own, cross = -np.diag(slopes), np.abs(slopes - np.diag(np.diag(slopes)))
    assert (own > 0).all()
    for axis in (0, 1):
        assert (cross.sum(axis=axis) <= (1 - MARGIN + 1e-12) * own).all()


def test_known_slopes_are_recovered():
    model = fit_demand("shop", sales_history(), 4)
    assert model.products == CODES
    np.testing.assert_allclose(model.slopes, SLOPES, atol=1)
    assert model.held_out_error < 2 < 15 < model.held_out_error_of_mean
    assert model.warnings == []


@pytest.mark.parametrize("shape", [(8, 1), (8, 12), (60, 5)])
def test_slopes_are_dominant_whatever_the_data(shape):
    random = np.random.default_rng(1)
    prices = random.uniform(1, 2, shape) * np.logspace(-2, 3, shape[1])
    assert_dominant(fit_slopes(prices, 50 * np.roll(prices, 1, axis=1) + random.random(shape)).values)


def test_a_week_has_its_total_quantity_and_its_revenue_per_unit():
    history = sales_history(10)
    extra = history[:1].assign(quantity=history["quantity"][0], price=history["price"][0] + 2)
    weekly = weekly_sales("shop", pd.concat([history.drop(4), extra]), 4)
    column = weekly.products.index(CODES[0])
    assert weekly.quantities[:2, column].tolist() == [2 * history["quantity"][0], 0]
    assert weekly.prices[:2, column] == pytest.approx(history["price"][0] + 1)


def test_too_few_weeks():
    with pytest.raises(InputError, match="too few weeks of sales: 5.*needs 8"):
        fit_demand("shop", sales_history(5), 4)


def test_a_price_that_never_changes_is_named():
    history = sales_history()
    history.loc[history["product"] == "00702", "price"] = 6.0
    model = fit_demand("shop", history, 4)
    assert "00702" not in model.products
    assert "whose price never changes: '00702'" in model.warnings[0]
    with pytest.raises(InputError, match="price never changes"):
        fit_demand("shop", history.assign(price=6.0), 4)


def test_demand_that_rises_with_the_price_is_named():
    history = sales_history()
    history.loc[history["product"] == "10004", "quantity"] = 10 * history["price"]
    assert "do not tell their best price: '10004'" in fit_demand("shop", history, 4).warnings[0]


def test_nothing_left_after_cleaning():
    with pytest.raises(InputError, match="160 price of zero or less"):
        fit_demand("shop", sales_history().assign(price=0.0), 4)


def test_the_shipped_model_is_dominant_and_beats_the_mean():
    model = demand_model()
    assert model.slopes.shape == (100, 100)
    assert_dominant(model.slopes)
    assert model.held_out_error < model.held_out_error_of_mean


def test_the_shipped_model_matches_the_real_sales(test_data):
    sales, shipped = read_sales(test_data / "data" / "online-retail.csv.gz"), demand_model()
    cleaned = clean(sales)
    assert len(sales) == len(cleaned.sales) + sum(cleaned.dropped.values()) == 541_909
    assert cleaned.dropped == shipped.dropped
    assert cleaned.sales["quantity"].max() < 74_215  # the two huge orders that were cancelled
    weekly = weekly_sales("retail", cleaned.sales, 100)
    assert (weekly.products, len(weekly.prices)) == (shipped.products, 53)
    np.testing.assert_allclose(weekly.prices.mean(axis=0), shipped.mean_price)
    np.testing.assert_allclose(weekly.quantities.mean(axis=0), shipped.mean_demand)
