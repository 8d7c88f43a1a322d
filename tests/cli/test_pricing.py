from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.applications.pricing.shop import CODES, MEAN_DEMAND, MEAN_PRICE, SLOPES, sales_history

PRODUCTS = """product,unit_cost,supplier,startup_cost,ceiling
00701,2,=Acme,100,
00702,3,=Acme,,7
10003A,3,Birch,50,
10004,4,Cedar,5000,
"""


@pytest.fixture
def shop(solve):
    sales_history().to_csv("sales.csv", index=False)
    Path("products.csv").write_text(PRODUCTS)
    return ("pricing", "sales.csv", "--products", "products.csv")


def test_the_price_list_follows_the_true_demand(solve, shop):
    answer = solve.json(*shop, "--fit", "paper", "--output", "prices.xlsx", "--plot", "prices.png")
    rows = answer["products"]
    assert [row["product"] for row in rows] == CODES
    assert (answer["status"], answer["support"], answer["startup_costs"]) == ("optimal", [0, 1, 2], 150)
    assert (rows[1]["price"], rows[3]["price"]) == (pytest.approx(7), None)
    assert answer["profit"] == pytest.approx(sum(row["profit"] for row in rows) - 150) == -answer["cost"]

    prices = np.array([row["price"] or row["unit_cost"] for row in rows])
    demand = MEAN_DEMAND + SLOPES @ (prices - MEAN_PRICE)
    assert [row["demand"] for row in rows[:3]] == pytest.approx(demand[:3], rel=0.03)
    first = openpyxl.load_workbook("prices.xlsx").active[2]
    assert (first[0].value, first[2].value, first[2].data_type) == ("00701", "=Acme", "s")


def test_the_summary_states_its_assumptions(solve, shop):
    summary = solve.run("pricing", "sales.csv", "--top", 2).stdout
    for word in ("Read 160 rows and dropped 0", "held-out", "unit cost of 40%", "of 2 products", "Proven"):
        assert word in summary


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--output", "products.csv"], "overwrite an input"),
        (["--top", 5000], "at most 200 products"),
        (["--price-column", "tariff"], "no column 'tariff'"),
    ],
)
def test_bad_flags(solve, shop, flags, cause):
    assert cause in solve.refusal(*shop, *flags)
    assert Path("products.csv").read_text() == PRODUCTS
