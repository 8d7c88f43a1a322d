"""The list price on each day, from sales that also hold discounts and other customers' prices.

A sale's price is the list price times a ratio. How often each ratio occurs is learnt for each size of order,
in powers of two. The list price is the likeliest path of a hidden Markov model that seldom changes its state.
A *series* is one product in one store, and a *step* is a log price on a grid.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

_SERIES = ["product", "store"]
_STEP = 0.01  # of the grid of log prices
_WIDEST = 300  # steps: a price twenty times off the list price is as odd as any
_FREAK_SHARE = 0.005  # of the prices at each end are too rare to be states
_CHANGE_COST = 5.0  # minus the log probability of a change to a given price
_ODD_RATIO = 1e-4  # the probability of a ratio that has not been seen
_ROUNDING = [0.15, 0.7, 0.15]  # a ratio may be a step off, since prices are rounded
_LEAST_MIXED_DAYS = 3  # with two prices; fewer may be the days of a change
_STEEPEST = -7.0  # no elasticity is as steep as this: it is a quantity discount
_LEAST_SPREAD = 1e-6  # of log prices; less is rounding
_QUARTILE = 0.25  # of the orders count as small, and as many as large
_FEW_ORDERS = 3  # at one price, which may have been agreed for them
_PASSES = 4  # of learning the ratios and the path in turn
# Two like orders on one day pay the same with this chance if a sixth of all pay a stray price. Where two
# kinds of customer share the trade, the chance is nearer to a half.
_AGREEMENT = 0.72
_LEAST_PAIRS = 20  # of like orders, to measure that chance


class Orders(NamedTuple):
    """One series, with an entry for each day, price and size, in order of day."""

    day: np.ndarray  # counted from 0, over the days with sales
    step: np.ndarray
    size: np.ndarray  # the rank of the size class
    rows: np.ndarray
    votes: np.ndarray  # its weight in the likelihood

    @property
    def first_of_day(self) -> np.ndarray:
        return _starts(self.day)

    def size_quantile(self, share: float) -> float:
        return float(np.quantile(self.size.repeat(self.rows), share))


class Path(NamedTuple):
    steps: np.ndarray  # by day
    log_likelihood: float


def list_prices(sales: pd.DataFrame) -> pd.DataFrame:
    """One row for each `product`, `store` and `day`, in that order, with its `week` and list `price`.

    `sales` has those columns, as numbers, and each sale's `quantity`.
    """
    sales = sales.assign(size=np.floor(np.log2(sales["quantity"])).astype(int))
    paid = sales.groupby([*_SERIES, "week", "day", "price", "size"]).size().rename("rows").reset_index()
    paid["in_week"] = paid.groupby([*_SERIES, "week", "price"])["rows"].transform("sum")
    paid["in_all"] = paid.groupby([*_SERIES, "price"])["rows"].transform("sum")
    paid["day_index"] = paid.groupby([*_SERIES, "day"]).ngroup()
    commonest_last = paid.sort_values(["day_index", "in_week", "in_all", "price"])
    days = commonest_last.drop_duplicates("day_index", keep="last")
    price = days["price"].to_numpy(copy=True)

    by_series = paid.groupby(_SERIES)
    for key in _series_with_discounts(paid):
        series = by_series.get_group(key)
        span = slice(series["day_index"].iloc[0], series["day_index"].iloc[-1] + 1)
        price[span] = _decoded(series, price[span])
    return days[[*_SERIES, "week", "day"]].assign(price=price)


def _series_with_discounts(paid: pd.DataFrame) -> pd.Index:
    """Those with two prices on one day, or whose cheaper sales in a week are too large to be a response."""
    series = [paid[name] for name in _SERIES]
    has_two_prices = paid.groupby("day_index")["price"].transform("nunique") > 1
    mixed_days = (has_two_prices & ~paid["day_index"].duplicated()).groupby(series).sum()

    logs = pd.DataFrame({"price": np.log(paid["price"]), "size": np.log(2) * paid["size"]})
    logs -= logs.groupby([*series, paid["week"]]).transform("mean")
    spread = (logs["price"] ** 2).groupby(series).sum()
    covariance = (logs["price"] * logs["size"]).groupby(series).sum()
    falls_with_size = (spread > _LEAST_SPREAD) & (covariance < _STEEPEST * spread)
    return spread.index[falls_with_size | (mixed_days >= _LEAST_MIXED_DAYS)]


def _decoded(paid: pd.DataFrame, commonest: np.ndarray) -> np.ndarray:
    """One series' list price on each day."""
    orders = _orders(paid)
    paths = [_improved(start, orders) for start in _starting_paths(paid, orders, commonest)]
    steps = max(paths, key=lambda path: path.log_likelihood).steps
    steps = steps + _usual_ratio_of_small_orders(steps, orders)
    steps = _without_agreed_prices(steps, orders)
    return _exact_prices(steps, orders, paid)


def _orders(paid: pd.DataFrame) -> Orders:
    """Where like orders mostly pay one price, each sale has a vote, so that a few strays are outvoted.

    Elsewhere a price has one vote a day for each size, however many paid it, so that a changing mix of
    customers is no change of price.
    """
    day = paid["day_index"].to_numpy() - paid["day_index"].iloc[0]
    size = np.unique(paid["size"], return_inverse=True)[1]
    rows = paid["rows"].to_numpy()
    like_orders = np.bincount(day * (size.max() + 1) + size, rows)
    pairs = like_orders @ (like_orders - 1) / 2
    agreeing_pairs = rows @ (rows - 1) / 2
    has_one_price = pairs >= _LEAST_PAIRS and agreeing_pairs >= _AGREEMENT * pairs
    votes = rows if has_one_price else np.ones_like(rows)
    return Orders(day=day, step=_steps(paid["price"].to_numpy()), size=size, rows=rows, votes=votes)


def _starting_paths(paid: pd.DataFrame, orders: Orders, commonest: np.ndarray) -> np.ndarray:
    """The commonest price, each week's lowest and highest, and one price throughout."""
    by_week = paid.groupby("week")["price"]
    lowest = by_week.transform("min").to_numpy()[orders.first_of_day]
    highest = by_week.transform("max").to_numpy()[orders.first_of_day]
    single = np.full(len(commonest), paid["price"].iloc[paid["in_all"].argmax()])
    return np.unique(_steps(np.array([commonest, lowest, highest, single])), axis=0)


def _improved(steps: np.ndarray, orders: Orders) -> Path:
    """Learn the ratios and the path in turn."""
    low, high = np.quantile(orders.step, [_FREAK_SHARE, 1 - _FREAK_SHARE]).astype(int)
    states = np.union1d(steps, np.arange(low, high + 1))
    ratios = _ratio_index(orders.step[:, None] - states)
    for _ in range(_PASSES):
        log_probabilities = _log_probabilities(orders, steps)[orders.size[:, None], ratios]
        scores = np.add.reduceat(orders.votes[:, None] * log_probabilities, orders.first_of_day)
        best = _viterbi(scores)
        has_settled = (states[best] == steps).all()
        steps = states[best]
        if has_settled:
            break
    changes = np.count_nonzero(np.diff(steps))
    return Path(steps, float(scores[np.arange(len(best)), best].sum() - _CHANGE_COST * changes))


def _log_probabilities(orders: Orders, steps: np.ndarray) -> np.ndarray:
    """By size and ratio. A rare size leans on the others."""
    counts = np.zeros((orders.size.max() + 1, 2 * _WIDEST + 1))
    np.add.at(counts, (orders.size, _ratio_index(orders.step - steps[orders.day])), orders.votes)
    counts = convolve1d(counts, _ROUNDING, axis=1)
    counts += 2 * counts.sum(axis=0) / counts.sum()
    return np.log(counts / counts.sum(axis=1, keepdims=True) + _ODD_RATIO)


def _viterbi(scores: np.ndarray) -> np.ndarray:
    """The best state of each day, from scores by day and state, with one cost for every change."""
    totals = scores.copy()
    for before, row in zip(totals, totals[1:], strict=False):
        row += np.maximum(before - before.max(), -_CHANGE_COST)
    path = totals.argmax(axis=1)
    stays = totals >= totals.max(axis=1, keepdims=True) - _CHANGE_COST
    for day in reversed(range(len(path) - 1)):
        if stays[day, path[day + 1]]:
            path[day] = path[day + 1]
    return path


def _usual_ratio_of_small_orders(steps: np.ndarray, orders: Orders) -> int:
    """A path is known only up to a factor. The list price is what small orders pay most often."""
    ratio = orders.step - steps[orders.day]
    small = orders.size <= orders.size_quantile(_QUARTILE)
    counts = np.bincount(ratio[small] - ratio.min(), orders.rows[small])
    return int(ratio.min() + convolve1d(counts, _ROUNDING, mode="constant").argmax())


def _without_agreed_prices(steps: np.ndarray, orders: Orders) -> np.ndarray:
    """A price that only a few large orders paid was agreed for them."""
    run_of_day = _runs(steps)
    run = run_of_day[orders.day]
    large = orders.size >= max(orders.size_quantile(1 - _QUARTILE), 1)
    offered = (np.bincount(run, orders.rows) > _FEW_ORDERS) | (np.bincount(run, ~large) > 0)
    if not offered.any():
        return steps
    return pd.Series(steps).where(offered[run_of_day]).ffill().bfill().to_numpy()


def _exact_prices(steps: np.ndarray, orders: Orders, paid: pd.DataFrame) -> np.ndarray:
    """Each run of one state takes the exact price that was paid most often there."""
    run = _runs(steps)
    exact = np.exp(_STEP * steps[_starts(run)])
    at_list = np.flatnonzero(np.abs(orders.step - steps[orders.day]) <= 1)
    commonest_last = at_list[np.argsort(paid["in_week"].to_numpy()[at_list], kind="stable")]
    exact[run[orders.day[commonest_last]]] = paid["price"].to_numpy()[commonest_last]
    return exact[run]


def _steps(prices: np.ndarray) -> np.ndarray:
    return np.rint(np.log(prices) / _STEP).astype(int)


def _ratio_index(ratio: np.ndarray) -> np.ndarray:
    return np.clip(ratio, -_WIDEST, _WIDEST) + _WIDEST


def _runs(steps: np.ndarray) -> np.ndarray:
    """The number of each day's run of equal steps."""
    return np.cumsum(np.diff(steps, prepend=steps[0]) != 0)


def _starts(numbers: np.ndarray) -> np.ndarray:
    """Where each of 0, 1, 2, ... first occurs."""
    return np.flatnonzero(np.diff(numbers, prepend=-1))
