"""`solve pricing` on small synthetic histories with the quirks of real ones."""

from pathlib import Path

import pytest

TILLS = Path(__file__).parents[1] / "applications" / "pricing" / "tills"


def rows_of(solve, name, *flags):
    return {row["product"]: row for row in solve.json("pricing", TILLS / name, *flags)["products"]}


def test_stray_prices_hide_no_promotion(solve):
    milk = rows_of(solve, "promotions.csv.gz")["milk"]
    assert milk["evidence"]
    assert milk["elasticity"] == pytest.approx(-3, abs=0.1)
    assert milk["present_price"] == 2


def test_no_start_up_cost_is_invented_and_an_assumed_cost_is_named(solve):
    summary = solve.run("pricing", TILLS / "two.csv").stdout
    assert "Stock 2 of 2 products" in summary
    assert "after start-up costs of 0.00" in summary
    assert "a start-up cost of" not in summary
    assert "assumed cost 0.94" in summary
    assert "assumed cost 1.02" in summary


def test_a_cut_that_only_borrows_is_not_advised(solve):
    costs = ("--products", TILLS / "stockpile-costs.csv")
    tuna = rows_of(solve, "stockpile.csv", *costs)["tuna"]
    assert tuna["price"] == 1
    assert tuna["elasticity_low"] < -1.5 < tuna["elasticity_high"]
    assert tuna["immediate_elasticity"] == pytest.approx(-5, abs=0.2)


def test_stock_outs_with_their_column(solve):
    for row in rows_of(solve, "stockout.csv", "--stock-column", "Stock").values():
        assert row["elasticity"] == pytest.approx(-2.5, abs=0.2)
        assert row["price"] >= row["present_price"] or row["demand"] < 220


def test_stock_outs_without_their_column(solve):
    run = solve.run("pricing", TILLS / "stockout.csv")
    for words in ("220", "45%", "--stock-column"):
        assert words in run.stderr
    assert "No interval can be trusted" in run.stdout


@pytest.mark.parametrize("arguments", [["revenue.csv"], ["linetotal.csv", "--revenue-column", "Price"]])
def test_revenue_in_place_of_a_unit_price(solve, arguments):
    rows = rows_of(solve, *arguments)
    assert (rows["C"]["present_price"], rows["A"]["present_price"]) == (20, 9)


def test_line_totals_are_no_prices(solve):
    message = solve.refusal("pricing", TILLS / "linetotal.csv")
    assert "'Price' rises in step with 'Quantity'" in message
    assert "--revenue-column" in message
    run = solve.run("pricing", TILLS / "revenue.csv", "--price-column", "Sales")
    assert "--revenue-column" in run.stderr


def test_monthly_totals_are_months(solve):
    run = solve.run("pricing", TILLS / "monthly.csv")
    assert "Fitted to 36 months" in run.stdout
    assert "week" not in run.stdout + run.stderr


def test_a_shop_systems_export(solve):
    rows = rows_of(solve, "shopify.csv")
    assert {code: row["present_price"] for code, row in rows.items()} == {"A": 9, "B": 5.4, "C": 20}
