"""Find the weeks in which the stock ran out, so that sales fell short of demand."""

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.naming import named
from mixsubmod.applications.pricing.periods import Period
from mixsubmod.applications.pricing.weekly import Remarks
from mixsubmod.files.options import counted

_STORES_SOLD_OUT = 0.2  # the share from which the whole week counts; one store of many hardly matters
_SHARE_AT_LIMIT = 0.1  # of the days: by chance, the largest quantity occurs once or twice
_LEAST_AT_LIMIT = 5  # days
_LEAST_LEVELS = 10  # different quantities; with fewer, a tie at the top may be a pack size or a small count


def sold_out_weeks(
    sales: pd.DataFrame, products: list[str], weeks: int, period: Period, remarks: Remarks
) -> np.ndarray:
    """Weeks by products. The `week` and `product` of `sales` are indices."""
    if "store" not in sales:
        sales = sales.assign(store="")
    if "sold_out" in sales:
        days = sales
    else:
        days = _days_at_a_limit(sales)
        _warn_of_limits(days, products, remarks)
    by_store = days.groupby(["week", "product", "store"])["sold_out"].any()
    shares = by_store.groupby(["week", "product"]).mean().unstack("product")
    sold_out = shares.reindex(index=range(weeks), columns=range(len(products))).to_numpy() >= _STORES_SOLD_OUT
    if "sold_out" in sales:
        remarks.notes.append(f"products were sold out in {sold_out.mean():.0%} of their {period.name}s")
    return sold_out


def _days_at_a_limit(sales: pd.DataFrame) -> pd.DataFrame:
    """Daily totals, `sold_out` where they stop at one largest quantity again and again, at several prices."""
    series = ["product", "store"]
    days = sales.groupby([*series, "week", "day"]).agg(quantity=("quantity", "sum"), price=("price", "max"))
    days = days.reset_index()
    days["at_limit"] = days["quantity"] == days.groupby(series)["quantity"].transform("max")
    days["price_at_limit"] = days["price"].where(days["at_limit"])
    by_series = days.groupby(series)
    is_limited = (
        (by_series["at_limit"].transform("mean") >= _SHARE_AT_LIMIT)
        & (by_series["at_limit"].transform("sum") >= _LEAST_AT_LIMIT)
        & (by_series["quantity"].transform("nunique") >= _LEAST_LEVELS)
        & (by_series["price_at_limit"].transform("nunique") > 1)
    )
    return days.assign(sold_out=days["at_limit"] & is_limited)


def _warn_of_limits(days: pd.DataFrame, products: list[str], remarks: Remarks) -> None:
    at_limit = days[days["sold_out"]]
    if at_limit.empty:
        return
    limited = np.unique(at_limit["product"])
    share = len(at_limit) / days["product"].isin(limited).sum()
    codes = [products[index] for index in limited]
    remarks.warnings.append(
        f"The sales of {counted(len(codes), 'product')} stop at one quantity, such as "
        f"{at_limit['quantity'].iloc[0]:,g}, on {share:.0%} of their dates: {named(codes)}. "
        "Those are taken as stock-outs. If the stock is recorded, pass `stock_column`."
    )
