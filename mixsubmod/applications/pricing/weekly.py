"""Sum clean sales by week, and choose the products whose demand can be fitted."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsubmod.files.options import counted, listed
from mixsubmod.model.errors import InputError

MIN_WEEKS = 8


class Weekly(NamedTuple):
    """Weeks by products. A price is revenue over quantity; a week without sales keeps the last one."""

    products: list[str]
    prices: np.ndarray
    quantities: np.ndarray
    notes: list[str]
    warnings: list[str]


def weekly_sales(name: str, sales: pd.DataFrame, top: int) -> Weekly:
    """The `top` products by revenue, among those that sell in half the weeks and change their price."""
    notes: list[str] = []
    warnings: list[str] = []
    sales, weeks = trading_weeks(name, sales, MIN_WEEKS, notes, warnings)
    totals = weekly_totals(sales)
    totals["price"] = totals["revenue"] / totals["quantity"]
    low, high = (totals.groupby("product")["price"].agg(end) for end in ("min", "max"))
    products = best_sellers(name, totals, len(weeks), top, notes, warnings, fixed=high - low <= 1e-6 * high)

    chosen = totals.loc[products]
    prices = chosen["price"].unstack("product").reindex(index=weeks, columns=products).ffill().bfill()
    quantities = chosen["quantity"].unstack("product").reindex(index=weeks, columns=products).fillna(0.0)
    return Weekly(products, prices.to_numpy(), quantities.to_numpy(), notes, warnings)


def trading_weeks(
    name: str, sales: pd.DataFrame, least: int, notes: list[str], warnings: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """The sales with their `day` and `week` since 1970, and those weeks. Adds to `notes` and `warnings`."""
    day = sales["date"].to_numpy().astype("datetime64[D]").astype(np.int64)
    sales = sales.assign(day=day, week=(day + 3) // 7, revenue=sales["quantity"] * sales["price"])
    partial = sales["week"].isin(_partial_weeks(sales))
    if partial.any():
        notes.append(f"{counted(int(partial.sum()), 'row')} in a short first or last week not used")
        sales = sales[~partial]
    weeks = np.unique(sales["week"])
    if len(weeks) < least:
        raise InputError(
            f"{name} has too few weeks of sales: {len(weeks)}, where a demand model needs {least}."
        )
    if np.median(np.diff(weeks)) > 1:
        warnings.append(f"Most weeks in {name} have no sales. Read 'a week' as 'a week with sales'.")
    return sales, weeks


def weekly_totals(sales: pd.DataFrame) -> pd.DataFrame:
    """Quantity and revenue, by product and by week in which it sold."""
    totals = sales.groupby(["product", "week"])[["quantity", "revenue"]].sum()
    return totals[totals["quantity"] > 0]


def best_sellers(
    name: str,
    totals: pd.DataFrame,
    weeks: int,
    top: int,
    notes: list[str],
    warnings: list[str],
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
    for unfit, reason in ((fixed, "whose price never changes"), (rare, "sold in under half of the weeks")):
        if codes := summary.index[unfit & in_reach].tolist():
            warnings.append(f"Left out {counted(len(codes), 'product')} {reason}: {listed(codes, 6)}.")
    products = summary.index[usable][:top].tolist()
    if not products:
        raise InputError(f"{name} has no product whose demand can be fitted. {' '.join(warnings)}")
    notes.append(f"{len(products):,} of {counted(len(summary), 'product')} modelled, the largest by revenue")
    return products


def _partial_weeks(sales: pd.DataFrame) -> list[int]:
    """A first or last week that the history covers less than half of would look like a slump."""
    days = sales.groupby("week")["day"].nunique()
    return [week for week in (*days.index[:1], *days.index[-1:]) if 2 * days[week] < days.median()]
