"""Clean sales as weekly tables of quantities, list prices and controls."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.naming import codes_where, named
from mixsubmod.applications.pricing.periods import WEEK, Period, day_numbers, period_of, weekdays
from mixsubmod.applications.pricing.pooled.controls import weekly_controls
from mixsubmod.applications.pricing.pooled.offers import prices_on_offer
from mixsubmod.applications.pricing.pooled.sold_out import sold_out_weeks
from mixsubmod.applications.pricing.weekly import (
    Remarks,
    best_sellers,
    by_week_and_product,
    trading_weeks,
    weekly_totals,
)
from mixsubmod.files.options import counted

MIN_WEEKS = 12  # eight to fit and four to test
MAX_WEEKS = 520
_IDLE_WEEKS = 4  # without a sale, after which a product may have been withdrawn
_SLIP = 4  # a price this many times off is a slip of the pen, or a case booked as one unit
_SLIP_WINDOW = 9  # weeks, whose median is the price that a slip is judged against
_NEAR_ZERO = 0.1  # a seller is slow if this share of its weeks sells under this share of its mean
# The earlier periods whose price may still move sales. Those in one group share a coefficient.
_WEEKLY_LAGS = ((1,), (2,), (3, 4), (5, 6, 7, 8))
_LONGER_LAGS = ((1,),)


@dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """Tables are weeks by products."""

    products: list[str]
    period: Period
    times: np.ndarray  # in weeks since 1970; periods in which the shop sold nothing are missing
    coverage: np.ndarray  # the length of each period that the file covers, relative to a usual one
    quantities: np.ndarray  # NaN where the product is taken to have been unavailable
    sold_out: np.ndarray  # where the quantity is only a lower bound on demand
    prices: np.ndarray
    earlier_prices: np.ndarray  # with a third axis, by lag
    controls: np.ndarray  # with a third axis, by control
    present_price: np.ndarray
    paid_share: np.ndarray  # by product: revenue, over what the same units cost at list prices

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
    def sold_out_share(self) -> np.ndarray:
        """Of each product's weeks with sales."""
        return (self.sold_out & self.sold).sum(axis=0) / np.maximum(self.sold.sum(axis=0), 1)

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
        tables = ("times", "coverage", "quantities", "sold_out", "prices", "earlier_prices", "controls")
        part = {name: getattr(self, name)[span] for name in tables}
        return replace(self, **part, present_price=part["prices"][-1])


def weekly_history(name: str, sales: pd.DataFrame, top: int, remarks: Remarks) -> History:
    """The history of the `top` products by revenue."""
    period = period_of(day_numbers(sales["date"].to_numpy()))
    sales, weeks = trading_weeks(name, sales, period, MIN_WEEKS, remarks)
    if len(weeks) > MAX_WEEKS:
        remarks.notes.append(f"only the last {MAX_WEEKS} of {len(weeks):,} {period.name}s used")
        weeks = weeks[-MAX_WEEKS:]
        sales = sales[sales["week"] >= weeks[0]]
    coverage = _coverage(sales, weeks, period)
    totals = weekly_totals(sales)
    products = best_sellers(name, totals, len(weeks), period, top, remarks)
    quantities = by_week_and_product(totals["quantity"], weeks, products)
    _warn_of_idle_products(quantities, period, remarks)

    sales = sales.assign(
        product=pd.Index(products).get_indexer(sales["product"]), week=np.searchsorted(weeks, sales["week"])
    )
    sales = sales[sales["product"] >= 0]
    sold_out = sold_out_weeks(sales, products, len(weeks), period, remarks)
    offers = prices_on_offer(sales, len(weeks))
    usual = offers.mean.rolling(_SLIP_WINDOW, center=True, min_periods=1).median()
    slips = (np.log(offers.mean / usual).abs() > np.log(_SLIP)).to_numpy()
    _warn_of_slips(slips, products, period, remarks)

    def filled(prices: pd.DataFrame) -> np.ndarray:
        return prices.mask(slips).ffill().bfill().fillna(usual).to_numpy()

    prices = filled(offers.mean)
    unknown = slips | (sold_out & quantities.isna().to_numpy())
    return History(
        products=products,
        period=period,
        times=weeks * period.weeks,
        coverage=coverage,
        quantities=np.where(unknown, np.nan, _with_zeros(quantities)),
        sold_out=sold_out & ~unknown,
        prices=prices,
        earlier_prices=_earlier_prices(prices, weeks, period),
        controls=weekly_controls(name, sales, quantities.shape),
        present_price=filled(offers.last)[-1],
        paid_share=offers.paid_share,
    )


def _coverage(sales: pd.DataFrame, weeks: np.ndarray, period: Period) -> np.ndarray:
    coverage = period.lengths(weeks)
    is_dated_by_day = sales["day"].nunique() >= 2 * len(weeks)
    if period is WEEK and is_dated_by_day:
        weekday = weekdays(sales["day"].to_numpy())
        shares = np.bincount(weekday, minlength=7) / len(weekday)
        coverage[0] = shares[weekday[sales["day"].argmin()] :].sum()
        coverage[-1] = shares[: weekday[sales["day"].argmax()] + 1].sum()
    return coverage


def _with_zeros(quantities: pd.DataFrame) -> np.ndarray:
    """A week without sales is a zero if other weeks come close to zero, and otherwise unknown."""
    slow = quantities.quantile(_NEAR_ZERO) <= np.maximum(2, _NEAR_ZERO * quantities.mean())
    launched = quantities.notna().cummax()
    return quantities.mask(quantities.isna() & launched & slow, 0.0).to_numpy()


def _earlier_prices(prices: np.ndarray, weeks: np.ndarray, period: Period) -> np.ndarray:
    """The geometric mean over each group of lags. A week that is missing takes the median price."""
    logs = pd.DataFrame(np.log(prices), index=weeks)
    median = logs.median()
    lag_groups = _WEEKLY_LAGS if period is WEEK else _LONGER_LAGS
    tables = []
    for group in lag_groups:
        lagged = [logs.reindex(weeks - lag).fillna(median).to_numpy() for lag in group]
        tables.append(np.mean(lagged, axis=0))
    return np.exp(np.dstack(tables))


def _warn_of_idle_products(quantities: pd.DataFrame, period: Period, remarks: Remarks) -> None:
    idle = quantities.columns[quantities.tail(_IDLE_WEEKS).isna().all()].tolist()
    if idle:
        remarks.warnings.append(
            f"{counted(len(idle), 'product')} sold nothing in the last {_IDLE_WEEKS} {period.name}s, so "
            f"today's demand rests on earlier sales: {named(idle)}."
        )


def _warn_of_slips(slips: np.ndarray, products: list[str], period: Period, remarks: Remarks) -> None:
    codes = codes_where(products, slips.any(axis=0))
    if codes:
        remarks.warnings.append(
            f"Left out {counted(int(slips.sum()), period.name)} in which a price is over {_SLIP} times above "
            f"or below those around it: {named(codes)}."
        )
