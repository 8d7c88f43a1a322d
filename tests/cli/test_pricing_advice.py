"""`solve pricing` with its default, the pooled fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.pricing_shops import Design, simulate

BULK_DISCOUNT = Path(__file__).parents[1] / "applications" / "pricing" / "bulk-discount.csv"


def history(**prices):
    """Forty weeks in which demand is 100 · (price / 10)^-2, between prices of 9 and 11 unless given."""
    random = np.random.default_rng(0)
    frames = []
    for code, price in prices.items():
        price = np.full(40, price) if price else np.r_[9, 11, random.uniform(9, 11, 37).round(2), 10]
        quantity = 100 * (price / 10) ** -2 * random.lognormal(0, 0.005, 40)
        dates = pd.date_range("2024-01-01", periods=40, freq="7D")
        frames.append(pd.DataFrame({"date": dates, "product": code, "quantity": quantity, "price": price}))
    return pd.concat(frames)


def advice(solve, sales, products, *flags):
    sales.to_csv("sales.csv", index=False)
    Path("products.csv").write_text("product,unit_cost,startup_cost,ceiling\n" + products)
    answer = solve.json("pricing", "sales.csv", "--products", "products.csv", *flags)
    assert answer["status"] == "optimal"
    assert answer["profit"] == pytest.approx(
        sum(row["profit"] for row in answer["products"]) - answer["startup_costs"]
    )
    return answer, {row["product"]: row for row in answer["products"]}


def test_bulk_discounts_are_no_evidence(solve):
    rows = solve.json("pricing", BULK_DISCOUNT)["products"]
    assert [(row["evidence"], row["elasticity"], row["price"]) for row in rows] == [(False, None, 2.95)] * 3
    run = solve.run("pricing", BULK_DISCOUNT)
    assert run.stdout.startswith("Prices do not help")
    assert "No evidence of a response to price for 3 products" in run.stderr


def test_prices_stop_at_the_highest_seen_or_at_a_ceiling(solve):
    sales = history(inside=0, dear=0, allowed=0, cheap=0)
    answer, rows = advice(
        solve, sales, "inside,5.2,0,\ndear,8,0,\nallowed,8,0,13\ncheap,4,0,\n", "--max-cut", 50
    )
    codes = ("inside", "dear", "allowed", "cheap")
    assert [rows[code]["price"] for code in codes] == [
        pytest.approx(10.4, rel=0.02),
        11,
        13,
        pytest.approx(8, rel=0.03),
    ]
    assert [rows[code]["guess"] for code in codes] == [False, False, True, True]
    assert rows["dear"]["demand"] == pytest.approx(100 / 1.1**2, rel=0.01)
    gain = sum((row["price"] - row["unit_cost"]) * 1e4 / row["price"] ** 2 for row in rows.values()) - 1480
    assert answer["profit_change_low"] < gain < answer["profit_change_high"] < 1.3 * gain
    assert answer["forward_error"] < 0.2 * answer["forward_error_without_prices"]
    assert answer["held_out_error"] < 0.2 * answer["held_out_error_of_mean"]


def test_max_rise_counts_from_the_highest_seen_and_a_ceiling_still_holds(solve):
    _, rows = advice(solve, history(A=0, B=0), "A,8,0,\nB,8,0,11.5\n", "--max-rise", 10)
    assert [rows[code]["price"] for code in "AB"] == pytest.approx([12.1, 11.5])


def test_without_evidence_only_stocking_is_decided(solve):
    sales = history(moves=0, pays=10.0, fails=10.0, loses=10.0, capped=10.0)
    _, rows = advice(solve, sales, "moves,5,0,\npays,4,550,20\nfails,4,650,\nloses,11,0,20\ncapped,4,0,9\n")
    assert [rows[code]["price"] for code in ("pays", "fails", "loses", "capped")] == [10, None, None, 9]
    assert rows["pays"]["profit"] == pytest.approx(600, rel=0.01)
    assert [code for code, row in rows.items() if row["evidence"]] == ["moves"]


def test_no_advice_rests_on_negative_demand(solve):
    shop = simulate(Design(products=4, weeks=40, linear=True, cross=0.6, noise=0.02), 0)
    costs = shop.base_price * [0.5, 1.1, 0.5, 3]
    products = "".join(f"{code},{cost},0,\n" for code, cost in zip(shop.codes, costs, strict=True))
    _, rows = advice(solve, shop.sales, products, "--max-rise", 500)
    assert [rows[code]["stocked"] for code in shop.codes] == [True, True, True, False]
    prices = np.array([rows[code]["price"] or rows[code]["present_price"] for code in shop.codes])
    assert (shop.demand(prices, shop.level) > 0).all()


@pytest.mark.parametrize("words", [(0, 1), ("no", "yes"), ("", "display")])
def test_a_control_takes_a_promotion_out_of_the_elasticity(solve, words):
    sales = history(A=0)
    on_offer = sales["price"] < 9.5
    sales = sales.assign(quantity=sales["quantity"] * (1 + on_offer), offer=np.where(on_offer, *words[::-1]))
    _, rows = advice(solve, sales, "A,5,0,\n", "--control", "offer")
    assert rows["A"]["elasticity"] == pytest.approx(-2, rel=0.05)


def test_the_summary_the_table_and_the_plot(solve):
    history(**{"$a^$": 0, "B": 10.0}).to_csv("sales.csv", index=False)
    lines = solve.run(
        "pricing", "sales.csv", "--plot", "weeks.svg", "--output", "prices.csv"
    ).stdout.splitlines()
    assert lines[0].startswith("Prices help")
    assert lines[-2].startswith("Expected change in profit")
    assert any(line.split()[:5] == ["B", "no", "evidence", "10.00", "10.00"] for line in lines)
    assert pd.read_csv("prices.csv")["present_price"].tolist() == [10, 10]
    assert "$a^$" in Path("weeks.svg").read_text()


@pytest.mark.parametrize(
    ("weeks", "flags", "cause"),
    [
        (11, [], "too few weeks of sales: 11, where a demand model needs 12"),
        (40, ["--control", "deal"], "no column 'deal'"),
        (40, ["--control", "shelf"], "--control 'shelf' is constant"),
        (40, ["--control", "price"], "is the price column"),
        (40, ["--control", "remark"], "40 different texts"),
        (40, ["--max-cut", 101], "--max-cut is a percentage of at most 100"),
        (
            40,
            ["--price-column", "price", "--revenue-column", "shelf"],
            "either --price-column or --revenue-column",
        ),
        (40, ["--fit", "paper", "--max-rise", 5], "--max-rise belongs to the pooled fit"),
    ],
)
def test_refusals(solve, weeks, flags, cause):
    sales = history(A=0).assign(shelf=3, remark=[f"note {week}" for week in range(40)])
    sales[:weeks].to_csv("sales.csv", index=False)
    assert cause in solve.refusal("pricing", "sales.csv", *flags)
