"""Each week's price on offer, over the days, the stores and the kinds of customer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.pooled.list_price import list_prices
from mixsubmod.applications.pricing.totals import without_rounding_error

_OTHER_PRICE = 0.03  # a mean difference of log prices within a week that makes a second price list
_LEAST_AT_HIGHER = 1 / 3  # of the units must sell at the higher of two lists, for it to set the price
_LEAST_ORDERS = 8  # of a product, in one store and week, to tell that store's price from its discounts
_REPEATED_SHARE = 0.01  # rows are totals if fewer than this share repeat a product, store and day
_SWEEPS = 10  # of alternating least squares, which settles in a few


class Offers(NamedTuple):
    """Tables are weeks by products, with NaN where nothing was sold."""

    mean: pd.DataFrame  # over the week's days
    last: pd.DataFrame  # on its last day
    paid_share: np.ndarray  # by product: revenue, over what the same units cost at list prices


def prices_on_offer(sales: pd.DataFrame, weeks: int) -> Offers:
    """The `week` and `product` of `sales` are indices."""
    sales = sales[sales["quantity"] > 0].reset_index(drop=True)
    listed = _one_price_list(sales)
    sales = sales.assign(store=pd.factorize(sales["store"])[0] if _has_own_store_prices(listed) else 0)
    daily = list_prices(sales.loc[listed.index])
    weekly = daily.groupby(["product", "store", "week"])["price"]
    return Offers(
        mean=_over_stores(weekly.mean()).reindex(range(weeks)),
        last=_over_stores(weekly.last()).reindex(range(weeks)),
        paid_share=_paid_share(sales, daily),
    )


def _one_price_list(sales: pd.DataFrame) -> pd.DataFrame:
    """If rows with and without a customer pay other prices, keep the dearer kind, unless it buys little."""
    if "customer" not in sales:
        return sales
    named = sales["customer"] != ""
    usual = np.log(sales["price"]).groupby([named, sales["product"], sales["week"]]).median().unstack(0)
    difference = usual.diff(axis=1).iloc[:, -1]
    differs = difference.abs().groupby("product").mean() > _OTHER_PRICE
    named_pay_more = difference.groupby("product").mean() > 0
    is_dearer = named == sales["product"].map(named_pay_more)
    units = sales["quantity"].groupby(sales["product"]).transform("sum")
    dearer_units = (is_dearer * sales["quantity"]).groupby(sales["product"]).transform("sum")
    keep_dearer = dearer_units >= _LEAST_AT_HIGHER * units
    return sales[~sales["product"].map(differs) | (is_dearer == keep_dearer)]


def _has_own_store_prices(sales: pd.DataFrame) -> bool:
    """Whether each store's rows are enough to tell its price from its discounts."""
    if "store" not in sales:
        return False
    are_totals = sales[["product", "store", "day"]].duplicated().mean() < _REPEATED_SHARE
    return bool(are_totals or sales.groupby(["product", "store", "week"]).size().median() >= _LEAST_ORDERS)


def _over_stores(prices: pd.Series) -> pd.DataFrame:
    """Fit log price = week's term + store's term, so that it does not matter which stores sold in a week."""
    logs = np.log(prices)
    week_term = 0 * logs
    for _ in range(_SWEEPS):
        store_term = (logs - week_term).groupby(["product", "store"]).transform("mean")
        store_term -= store_term.groupby("product").transform("mean")
        week_term = (logs - store_term).groupby(["product", "week"]).transform("mean")
    table = np.exp(week_term.groupby(["product", "week"]).first()).unstack("product")
    return pd.DataFrame(without_rounding_error(table.to_numpy()), table.index, table.columns)


def _paid_share(sales: pd.DataFrame, daily: pd.DataFrame) -> np.ndarray:
    keys = ["product", "store", "day"]
    days = daily.join(sales.groupby(keys)[["quantity", "revenue"]].sum(), on=keys)
    days["at_list_price"] = days["quantity"] * days["price"]
    totals = days.groupby("product")[["revenue", "at_list_price"]].sum()
    return (totals["revenue"] / totals["at_list_price"]).to_numpy()
