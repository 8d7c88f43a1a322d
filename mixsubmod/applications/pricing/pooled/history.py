"""Clean sales as weekly tables of quantities, list prices and controls."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.pooled.controls import weekly_controls
from mixsubmod.applications.pricing.pooled.list_price import list_prices
from mixsubmod.applications.pricing.weekly import best_sellers, trading_weeks, weekly_totals
from mixsubmod.files.options import counted, listed

MIN_WEEKS = 12  # eight to fit and four to test
MAX_WEEKS = 520
_IDLE_WEEKS = 4
_SLIP = 4  # a price this many times off is a slip of the pen, or a case booked as one unit
_OTHER_PRICE = 0.03  # the mean difference of log prices within a week
_LEAST_ORDERS = 8  # of a product, in one store and week
_LEAST_NAMED = 0.25  # of the rows


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Tables are weeks by products."""

    products: list[str]
    weeks: np.ndarray  # counted from 1970; those in which the shop sold nothing are missing
    coverage: np.ndarray  # the share of each week's trade that the file covers: below 1 only at its ends
    quantities: np.ndarray  # NaN where the product is taken to have been unavailable
    prices: np.ndarray
    controls: np.ndarray  # with a third axis, by control
    present_price: np.ndarray

    @property
    def sold(self) -> np.ndarray:
        return self.quantities > 0

    @property
    def rates(self) -> np.ndarray:
        """Units a full week."""
        return self.quantities / self.coverage[:, None]

    @property
    def log_rates(self) -> np.ndarray:
        """0 where nothing was sold."""
        return np.log(np.where(self.sold, self.rates, 1.0))

    @property
    def mean_price(self) -> np.ndarray:
        return self.prices.mean(axis=0)

    @property
    def lowest_price(self) -> np.ndarray:
        return np.minimum(self.prices.min(axis=0), self.present_price)

    @property
    def highest_price(self) -> np.ndarray:
        return np.maximum(self.prices.max(axis=0), self.present_price)

    def during(self, span: slice) -> "History":
        tables = ("weeks", "coverage", "quantities", "prices", "controls")
        part = {name: getattr(self, name)[span] for name in tables}
        return replace(self, **part, present_price=part["prices"][-1])


def weekly_history(
    name: str, sales: pd.DataFrame, top: int, notes: list[str], warnings: list[str]
) -> History:
    """The history of the `top` products by revenue. Adds to `notes` and `warnings`."""
    sales, weeks = trading_weeks(name, sales, MIN_WEEKS, notes, warnings)
    if len(weeks) > MAX_WEEKS:
        notes.append(f"only the last {MAX_WEEKS} of {len(weeks):,} weeks used")
        weeks = weeks[-MAX_WEEKS:]
        sales = sales[sales["week"] >= weeks[0]]
    coverage = _coverage(sales, weeks)
    totals = weekly_totals(sales)
    products = best_sellers(name, totals, len(weeks), top, notes, warnings)
    quantities = totals["quantity"].loc[products].unstack("product").reindex(index=weeks, columns=products)
    if idle := quantities.columns[quantities[-_IDLE_WEEKS:].isna().all()].tolist():
        warnings.append(
            f"{counted(len(idle), 'product')} sold nothing in the last {_IDLE_WEEKS} weeks, so today's "
            f"demand rests on earlier sales: {listed(idle, 6)}."
        )

    sales = sales.assign(
        product=pd.Index(products).get_indexer(sales["product"]), week=np.searchsorted(weeks, sales["week"])
    )
    sales = sales[sales["product"] >= 0]
    controls = weekly_controls(name, sales, quantities.shape)
    prices, latest = _prices_on_offer(sales, len(weeks))
    usual = prices.rolling(9, center=True, min_periods=1).median()
    slips = (np.log(prices / usual).abs() > np.log(_SLIP)).to_numpy()
    if codes := quantities.columns[slips.any(axis=0)].tolist():
        warnings.append(
            f"Left out {counted(int(slips.sum()), 'week')} in which a price is over {_SLIP} times above or "
            f"below those around it: {listed(codes, 6)}."
        )
    prices, latest = (
        table.mask(slips).ffill().bfill().fillna(usual).to_numpy() for table in (prices, latest)
    )
    return History(
        products=products,
        weeks=weeks,
        coverage=coverage,
        quantities=np.where(slips, np.nan, _with_zeros(quantities)),
        prices=prices,
        controls=controls,
        present_price=latest[-1],
    )


def _coverage(sales: pd.DataFrame, weeks: np.ndarray) -> np.ndarray:
    coverage = np.ones(len(weeks))
    if sales["day"].nunique() >= 2 * len(weeks):  # rows are dated by the day
        weekday = (sales["day"].to_numpy() + 3) % 7
        shares = np.bincount(weekday, minlength=7) / len(weekday)
        coverage[0] = shares[weekday[sales["day"].argmin()] :].sum()
        coverage[-1] = shares[: weekday[sales["day"].argmax()] + 1].sum()
    return coverage


def _with_zeros(quantities: pd.DataFrame) -> np.ndarray:
    """A week without sales is a zero if other weeks come close to zero, and otherwise unknown."""
    slow = quantities.quantile(0.1) <= np.maximum(2, 0.1 * quantities.mean())
    launched = quantities.notna().cummax()
    return quantities.mask(quantities.isna() & launched & slow, 0.0).to_numpy()


def _prices_on_offer(sales: pd.DataFrame, weeks: int) -> list[pd.DataFrame]:
    """Each week's list price over the stores: its mean over the days, and that of the last day."""
    sales = _one_price_list(sales[sales["quantity"] > 0])
    daily = list_prices(sales.assign(store=_stores(sales)))
    weekly = daily.groupby(["product", "store", "week"])["price"].agg(["mean", "last"])
    return [_over_stores(weekly[part]).reindex(range(weeks)) for part in weekly]


def _one_price_list(sales: pd.DataFrame) -> pd.DataFrame:
    """Where rows without a customer pay other prices, leave them out; or the others, if those are few."""
    if "customer" not in sales:
        return sales
    named = sales["customer"] != ""
    usual = np.log(sales["price"]).groupby([named, sales["product"], sales["week"]]).median().unstack(0)
    differs = usual.diff(axis=1).iloc[:, -1].abs().groupby("product").mean() > _OTHER_PRICE
    keep_named = named.groupby(sales["product"]).transform("mean") >= _LEAST_NAMED
    return sales[~sales["product"].map(differs) | (named == keep_named)]


def _stores(sales: pd.DataFrame) -> np.ndarray | int:
    """A number for each store, or 0 if a store's own orders are too few to tell discounts from its price."""
    if "store" not in sales:
        return 0
    store = pd.factorize(sales["store"])[0]
    rows = sales.groupby(["product", store, "week"]).size()
    are_totals = sales[["product", "store", "day"]].duplicated().mean() < 0.01
    return store if are_totals or rows.median() >= _LEAST_ORDERS else 0


def _over_stores(prices: pd.Series) -> pd.DataFrame:
    """Fit log price = week's term + store's term, so that it does not matter which stores sold in a week."""
    logs, by_store, by_week = np.log(prices), ["product", "store"], ["product", "week"]
    week_term = 0 * logs
    for _ in range(10):
        store_term = (logs - week_term).groupby(by_store).transform("mean")
        store_term -= store_term.groupby("product").transform("mean")
        week_term = (logs - store_term).groupby(by_week).transform("mean")
    index = np.exp(week_term.groupby(by_week).first())
    return index.map(lambda price: float(f"{price:.12g}")).unstack("product")  # 2.95 stays exactly 2.95
