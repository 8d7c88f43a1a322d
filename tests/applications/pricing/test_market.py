import numpy as np
import pytest

import mixsubmod as ms
from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.instance import pricing_instance, pricing_problem
from mixsubmod.applications.pricing.market import Market
from mixsubmod.applications.pricing.paper_advice import paper_market
from mixsubmod.applications.pricing.products import read_products, terms_in
from mixsubmod.applications.pricing.sources import demand_model
from mixsubmod.files.options import DETECT
from mixsubmod.model.errors import InputError, MixsubmodWarning
from tests.applications.pricing.shop import CODES, MEAN_DEMAND, MEAN_PRICE, SLOPES

MODEL = DemandModel(
    products=CODES,
    slopes=SLOPES,
    mean_demand=MEAN_DEMAND,
    mean_price=MEAN_PRICE,
    lowest_price=0.8 * MEAN_PRICE,
    highest_price=1.2 * MEAN_PRICE,
)
COST = np.array([2.0, 3.0, 3.0, 4.0])
NO_CEILING = np.full(4, np.inf)


@pytest.mark.parametrize("floor", [COST, 0 * COST, 1.5 * COST])
def test_cost_is_start_up_costs_less_profit(floor):
    problem = Market(MODEL, COST, floor, NO_CEILING).problem([[0, 1], [2], [3]], np.array([10.0, 20, 40]))
    x = np.array([3.0, 0.0, 4.0, 0.0])
    demand = MEAN_DEMAND + SLOPES @ (floor + x - MEAN_PRICE)
    assert problem.cost(x) == pytest.approx(30 - (floor + x - COST) @ demand)


@pytest.mark.parametrize("ceiling", [NO_CEILING, COST + 1])
def test_stand_alone_profit_of_one_product(ceiling):
    at_cost = MODEL.demand(COST)[0]
    margin = min(at_cost / 80, ceiling[0] - COST[0])
    profit = Market(MODEL, COST, COST, ceiling).stand_alone_profit([0])
    assert profit == pytest.approx(margin * (at_cost - 40 * margin))


def test_prices_beyond_the_data_and_negative_demand_are_named():
    with pytest.warns(MixsubmodWarning) as caught:
        plan = Market(MODEL, COST, COST, NO_CEILING).price_list(np.array([3.0, 0.0, 5.0, 20.0]))
    negative, far = (str(warning.message) for warning in caught)
    assert "negative for 1 product: '10004'" in negative
    assert "outside those seen for 1 product: '10004'" in far
    np.testing.assert_array_equal(plan.price, [5, np.nan, 8, 24])


def test_products_not_drawn_stay_at_their_mean_prices():
    whole, part = demand_model(), pricing_instance(7, 3).market.model
    drawn = [whole.products.index(code) for code in part.products]
    prices = whole.mean_price.copy()
    prices[drawn] *= 1.1
    np.testing.assert_allclose(part.demand(prices[drawn]), whole.demand(prices)[drawn])


def test_the_seed_decides_the_instance():
    first, again, other = (pricing_problem(10, seed).cost(np.ones(10)) for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("seed", range(3))
def test_some_products_are_dropped_and_some_kept(seed):
    result = ms.solve(pricing_problem(20, seed))
    assert result.status == "optimal"
    assert 0 < len(result.support) < 20


def test_ceilings_cap_the_prices():
    problem, market = pricing_instance(8, 0, ceiling=1.0)
    np.testing.assert_allclose(market.floor + problem.upper, market.model.highest_price)


@pytest.mark.parametrize(
    ("n", "settings", "cause"),
    [(101, {}, "100 usable"), (5, {"groups": 6}, "groups"), (5, {"ceiling": 0.3}, "exceed the floor")],
)
def test_bad_settings(n, settings, cause):
    with pytest.raises(InputError, match=cause):
        pricing_problem(n, 0, **settings)


def products(tmp_path, text):
    (tmp_path / "products.csv").write_text(text, encoding="utf-8")
    return terms_in(read_products(tmp_path / "products.csv", DETECT))


def test_a_products_file_sets_costs_groups_and_ceilings(tmp_path):
    text = (
        "SKU;Unit cost;Supplier;Start-up cost;Max price\n"
        "701;2,00 €;Acme;100;\n702;3,00 €;ACME;;9,5\n10003a;;Birch;50;\n10004;4,00 €;;7;\n"
    )
    market, supply = paper_market(MODEL, products(tmp_path, text))
    assert supply.groups == [[0, 1], [2], [3]]
    assert supply.startup_costs.tolist() == [100, 50, 7]
    assert market.unit_cost == pytest.approx([2, 3, 0.4 * 9.6, 4])
    assert market.ceiling.tolist() == [np.inf, 9.5, np.inf, np.inf]
    assert supply.assumptions == ["a unit cost of 40% of the highest weekly price for 1 product"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("product,cost\nA,1\na,2\n", "row 3.*listed twice"),
        ("product,cost\nA,1\nB,-2\n", "row 3.*negative"),
        ("product,supplier,startup_cost\nA,S,1\nB,S,2\n", "row 3.*one start-up cost"),
        ("product,weight\nA,1\n", "needs a product column and one of"),
    ],
)
def test_bad_products_files(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        products(tmp_path, text)
