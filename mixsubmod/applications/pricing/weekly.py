"""Sum clean sales by week, and choose the products whose demand can be fitted.

Where the period is longer, such as a month, `week` stands for that period.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.naming import named
from mixsubmod.applications.pricing.periods import WEEK, Period, day_numbers
from mixsubmod.files.options import counted
from mixsubmod.model.errors import InputError

MIN_WEEKS = 8
_SAME_PRICE = 1e-6  # a relative difference that is only rounding


@dataclass
class Remarks:
    """What a fit has to tell the user."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Weekly(NamedTuple):
    """Weeks by products. A price is revenue over quantity; a week without sales keeps the last one."""

    products: list[str]
    prices: np.ndarray
    quantities: np.ndarray
    remarks: Remarks


def weekly_sales(name: str, sales: pd.DataFrame, top: int) -> Weekly:
    """The `top` products by revenue, among those that sell in half the weeks and change their price."""
    remarks = Remarks()
    sales, weeks = trading_weeks(name, sales, WEEK, MIN_WEEKS, remarks)
    totals = weekly_totals(sales)
    totals["price"] = totals["revenue"] / totals["quantity"]
    by_product = totals.groupby("product")["price"]
    fixed = by_product.max() - by_product.min() <= _SAME_PRICE * by_product.max()
    products = best_sellers(name, totals, len(weeks), WEEK, top, remarks, fixed)

    prices = by_week_and_product(totals["price"], weeks, products).ffill().bfill()
    quantities = by_week_and_product(totals["quantity"], weeks, products).fillna(0.0)
    return Weekly(products, prices.to_numpy(), quantities.to_numpy(), remarks)


def trading_weeks(
    name: str, sales: pd.DataFrame, period: Period, least: int, remarks: Remarks
) -> tuple[pd.DataFrame, np.ndarray]:
    """The sales with their `day` and `week` since 1970, and those weeks."""
    unit = period.name
    day = day_numbers(sales["date"].to_numpy())
    sales = sales.assign(day=day, week=period.numbers(day), revenue=sales["quantity"] * sales["price"])
    partial = sales["week"].isin(_partial_weeks(sales))
    if partial.any():
        remarks.notes.append(f"{counted(int(partial.sum()), 'row')} in a short first or last {unit} not used")
        sales = sales[~partial]
    weeks = np.unique(sales["week"])
    if len(weeks) < least:
        raise InputError(
            f"{name} has too few {unit}s of sales: {len(weeks)}, where a demand model needs {least}."
        )
    if np.median(np.diff(weeks)) > 1:
        remarks.warnings.append(
            f"Most {unit}s in {name} have no sales. Read 'a {unit}' as 'a {unit} with sales'."
        )
    return sales, weeks


def weekly_totals(sales: pd.DataFrame) -> pd.DataFrame:
    """Quantity and revenue, by product and by week in which it sold."""
    totals = sales.groupby(["product", "week"])[["quantity", "revenue"]].sum()
    return totals[totals["quantity"] > 0]


def by_week_and_product(totals: pd.Series, weeks: np.ndarray, products: list[str]) -> pd.DataFrame:
    """One column of `weekly_totals` as a table, with NaN where nothing was sold."""
    return totals.loc[products].unstack("product").reindex(index=weeks, columns=products)


def best_sellers(
    name: str,
    totals: pd.DataFrame,
    weeks: int,
    period: Period,
    top: int,
    remarks: Remarks,
    fixed: pd.Series | None = None,
) -> list[str]:
    """The `top` products by revenue that sell in half the weeks, less those whose price is `fixed`."""
    summary = totals.groupby("product").agg(revenue=("revenue", "sum"), weeks=("revenue", "size"))
    summary = summary.sort_values("revenue", ascending=False, kind="stable")
    rare = 2 * summary["weeks"] < weeks
    fixed = ~rare & (False if fixed is None else fixed[summary.index])
    usable = ~rare & ~fixed
    # Only products that would have made the list are worth a word.
    in_reach = usable.cumsum() < top
    reasons = {"whose price never changes": fixed, f"sold in under half of the {period.name}s": rare}
    for reason, unfit in reasons.items():
        codes = summary.index[unfit & in_reach].tolist()
        if codes:
            remarks.warnings.append(f"Left out {counted(len(codes), 'product')} {reason}: {named(codes)}.")
    products = summary.index[usable][:top].tolist()
    if not products:
        raise InputError(f"{name} has no product whose demand can be fitted. {' '.join(remarks.warnings)}")
    remarks.notes.append(
        f"{len(products):,} of {counted(len(summary), 'product')} modelled, the largest by revenue"
    )
    return products


def _partial_weeks(sales: pd.DataFrame) -> list[int]:
    """A first or last week that the history covers less than half of would look like a slump."""
    days = sales.groupby("week")["day"].nunique()
    ends = (*days.index[:1], *days.index[-1:])
    return [week for week in ends if 2 * days[week] < days.median()]
