"""The pooled fit against shops whose demand is known, and against real sales."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pricing_accuracy import score, stacked
from benchmarks.pricing_shops import Design, simulate
from mixsubmod.applications.pricing.fitting import forward_errors
from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.history import weekly_history
from mixsubmod.applications.pricing.pooled.level import Estimate, filtered
from mixsubmod.applications.pricing.pooled.model import fit_pooled
from mixsubmod.applications.pricing.pooled.pooling import pool
from mixsubmod.applications.pricing.pooled.response import fit_response
from mixsubmod.applications.pricing.sales import read_sales
from mixsubmod.applications.pricing.scoring import forward_test
from mixsubmod.applications.pricing.weekly import Remarks

pytestmark = pytest.mark.filterwarnings("ignore::mixsubmod.model.errors.MixsubmodWarning")


def response_to(design, seed=0):
    shop = simulate(design, seed)
    history = weekly_history("shop", shop.sales, design.products, Remarks())
    return shop, [shop.codes.index(code) for code in history.products], fit_response(history)


def test_elasticities_intervals_and_gains_in_seasonal_shops():
    designs = [
        Design(),
        Design(linear=True),
        Design(linear=True, fixed_slope=True),
        Design(december=True),
        Design(promotions=True, trend=0.3, missing=0.05),
        Design(rivalry=0.8, products=6),
    ]
    scores = [score(simulate(design, seed)) for seed, design in enumerate(designs)]
    runs = stacked(scores)
    assert np.mean(runs.errors < 0.2) >= 0.95
    assert runs.covered.mean() >= 0.9
    assert (runs.gain >= 0.9 * runs.best_gain).all()


@pytest.mark.parametrize(
    "design",
    [
        Design(products=3, stockpiling=(2.0, 1.0)),
        Design(products=3, stock=1.05),
        Design(products=3, short_deliveries=0.2),
    ],
    ids=["stockpiling", "a fixed stock", "short deliveries"],
)
def test_sales_that_are_not_the_lasting_demand_mislead_no_advice(design):
    run = score(simulate(design, 0))
    assert run.covered.all()
    assert run.gain >= 0


@pytest.mark.parametrize(
    "design",
    [Design(price_moves=0, price_season=0), Design(deaf=1, price_season=-0.1)],
    ids=["fixed prices", "only the season moves demand"],
)
def test_no_response_is_no_evidence(design):
    assert not response_to(design)[2].evidence.any()


def test_a_product_that_ignores_its_price_borrows_no_evidence():
    shop, order, response = response_to(Design(deaf=0.3))
    assert response.evidence.tolist() == (shop.elasticity[order] != 0).tolist()


@pytest.mark.parametrize("cross", [0, 0.8])
def test_cross_effects_are_kept_only_where_they_exist(cross):
    shop, order, response = response_to(Design(cross=cross, products=5, noise=0.05))
    truth = shop.cross[np.ix_(order, order)]
    np.testing.assert_allclose(response.curve.cross, truth, atol=0.2)
    assert not response.curve.cross[truth == 0].any()


def test_the_filter_is_generalised_least_squares():
    weeks, drift = np.array([0, 1, 2, 5, 6, 7, 9]), 0.3
    y, seen = np.random.default_rng(0).normal(size=7), np.array([0, 1, 1, 1, 0, 1, 1], bool)
    errors, _ = filtered(y[:, None, None], seen[:, None], weeks, np.array([[drift]]))
    covariance = np.eye(5) + drift * np.minimum.outer(weeks[seen], weeks[seen])
    differences = np.diff(np.eye(5), axis=0)
    steps = differences @ y[seen]
    assert (errors**2).sum() == pytest.approx(
        steps @ np.linalg.solve(differences @ covariance @ differences.T, steps)
    )


def test_pooling_moves_the_vague_estimates_and_not_the_sharp_ones():
    estimate = Estimate(np.array([-2.0, -2.1, -1.9, -2.0, -6.0, 0.0]), np.array([1e-4] * 4 + [9, np.inf]))
    pooled = pool(estimate, scale=1.0)
    assert pooled.mean[:4] == pytest.approx([-2.0, -2.1, -1.9, -2.0], abs=0.01)
    assert pooled.mean[4:] == pytest.approx(-2, abs=0.05)
    assert pooled.error[5] > 5 * pooled.error[0]


def test_the_curve_runs_from_constant_elasticity_to_a_line():
    line = Curve(mean_price=np.array([10.0]), elasticity=np.array([-2.0]), shape=1.0, cross=np.zeros((1, 1)))
    price = np.array([12.0])
    assert np.exp(line.log_demand(price)) == pytest.approx(0.6)
    assert line.elasticities(price)[0, 0] == pytest.approx(-4)
    assert np.exp(replace(line, shape=1e-6).log_demand(price)) == pytest.approx(1.2**-2, rel=1e-5)


def test_the_forward_test_sees_only_the_past():
    quantities = np.arange(60.0)[:, None]

    def forecasts(past, future):
        return np.full((4, 1), quantities[past].max()), quantities[future]

    assert forward_test(quantities, forecasts) == (24, pytest.approx(np.sqrt(7.5)), 0, 0)


def test_orange_juice(test_data):
    sales = read_sales(test_data / "data" / "orange-juice.csv.gz", controls=["deal", "feat"])
    model, paper = fit_pooled("juice", sales, 20), forward_errors("juice", sales, 20)
    assert (paper.error, paper.error_without_prices) == pytest.approx((10_932, 12_589), abs=1)
    assert model.forward.error < min(model.forward.error_without_prices, paper.error)
    assert model.forward.error <= 10_032
    assert -4 < np.median(model.response.immediate.mean) < -2


def test_the_lasting_elasticity_of_tuna_is_clearly_weaker(test_data):
    history = weekly_history("tuna", read_sales(test_data / "data" / "tuna.csv"), 20, Remarks())
    response = fit_response(history)
    starkist = history.products.index("StarKist 6oz")
    assert response.lasting.mean[starkist] > 0.7 * response.immediate.mean[starkist]
    assert response.lasting.low[starkist] > response.immediate.mean[starkist]


def test_online_retail(test_data):
    forward = fit_pooled("retail", read_sales(test_data / "data" / "online-retail.csv.gz"), 100).forward
    assert forward.error <= 1.01 * forward.error_without_prices < 340.5  # the error of the mean
