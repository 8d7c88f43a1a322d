"""The list price on each day, from sales that also hold discounts and other customers' prices.

A sale's price is the list price times a ratio. How often each ratio occurs is learnt for each size of order,
in powers of two. The list price is the likeliest path of a hidden Markov model that seldom changes its state.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

_STEP = 0.01  # of the grid of log prices
_WIDEST = 300  # steps: a price twenty times off the list price is as odd as any
_CHANGE_COST = 5.0  # minus the log probability of a change to a given price
_ODD_RATIO = 1e-4  # the probability of a ratio that has not been seen
_ROUNDING = [0.15, 0.7, 0.15]  # a ratio may be a step off, since prices are rounded
_LEAST_MIXED_DAYS = 3
_STEEPEST = -7.0  # no elasticity is as steep as this: it is a quantity discount
_FEW_ORDERS = 3
_PASSES = 4


def list_prices(sales: pd.DataFrame) -> pd.DataFrame:
    """One row for each `product`, `store` and `day`, in that order, with its `week` and list `price`.

    `sales` has those columns, as numbers, and each sale's `quantity`.
    """
    series = ["product", "store"]
    sales = sales.assign(size=np.floor(np.log2(sales["quantity"])).astype(int))
    paid = sales.groupby([*series, "week", "day", "price", "size"]).size().rename("rows").reset_index()
    paid["in_week"] = paid.groupby([*series, "week", "price"])["rows"].transform("sum")
    paid["in_all"] = paid.groupby([*series, "price"])["rows"].transform("sum")
    paid["day_index"] = paid.groupby([*series, "day"]).ngroup()
    days = paid.sort_values(["day_index", "in_week", "in_all", "price"]).drop_duplicates(
        "day_index", keep="last"
    )
    price = days["price"].to_numpy(copy=True)

    by_series = paid.groupby(series)
    for key in _series_with_discounts(paid):
        rows = by_series.get_group(key)
        day = rows["day_index"].to_numpy()
        span = slice(day[0], day[-1] + 1)
        price[span] = _decoded(rows, day - day[0], price[span])
    return days[[*series, "week", "day"]].assign(price=price)


def _series_with_discounts(paid: pd.DataFrame) -> pd.Index:
    """Those with two prices on one day, or whose cheaper sales in a week are too large to be a response."""
    series = [paid["product"], paid["store"]]
    mixed = (paid.groupby("day_index")["price"].transform("nunique") > 1) & ~paid["day_index"].duplicated()
    logs = pd.DataFrame({"price": np.log(paid["price"]), "size": np.log(2) * paid["size"]})
    logs -= logs.groupby([*series, paid["week"]]).transform("mean")
    spread, covariance = ((logs["price"] * logs[name]).groupby(series).sum() for name in logs)
    by_size = (spread > 1e-6) & (covariance < _STEEPEST * spread)
    return spread.index[by_size | (mixed.groupby(series).sum() >= _LEAST_MIXED_DAYS)]


def _decoded(paid: pd.DataFrame, day: np.ndarray, commonest: np.ndarray) -> np.ndarray:
    """The likeliest path from four starts: the commonest price, each week's extremes, and one price."""
    price, rows = paid["price"].to_numpy(), paid["rows"].to_numpy()
    size = np.unique(paid["size"], return_inverse=True)[1]
    step, firsts = _steps(price), np.flatnonzero(np.diff(day, prepend=-1))
    extremes = [paid.groupby("week")["price"].transform(end).to_numpy()[firsts] for end in ("min", "max")]
    single = np.full(len(firsts), price[paid["in_all"].argmax()])
    starts = np.unique(_steps(np.array([commonest, *extremes, single])), axis=0)
    _, path = max((_improved(start, step, size, day) for start in starts), key=lambda found: found[0])

    # A path is known only up to a factor. The list price is what small orders pay most often.
    ratio = step - path[day]
    small = size <= np.quantile(size.repeat(rows), 0.25)
    counts = np.bincount(ratio[small] - ratio.min(), rows[small])
    path += ratio.min() + convolve1d(counts, _ROUNDING, mode="constant").argmax()

    # A price that only a few large orders paid was agreed for them.
    run = _runs(path)[day]
    large = size >= max(np.quantile(size.repeat(rows), 0.75), 1)
    offered = (np.bincount(run, rows) > _FEW_ORDERS) | (np.bincount(run, ~large) > 0)
    path = pd.Series(path).where(offered[_runs(path)] | ~offered.any()).ffill().bfill().to_numpy()

    # Each run of one state takes the exact price that was paid most often there.
    run = _runs(path)
    exact = np.exp(_STEP * path[np.flatnonzero(np.diff(run, prepend=-1))])
    at_list = np.flatnonzero(np.abs(step - path[day]) <= 1)
    at_list = at_list[np.argsort(paid["in_week"].to_numpy()[at_list], kind="stable")]
    exact[run[day[at_list]]] = price[at_list]
    return exact[run]


def _runs(path: np.ndarray) -> np.ndarray:
    return np.cumsum(np.diff(path, prepend=path[0]) != 0)


def _steps(prices: np.ndarray) -> np.ndarray:
    return np.rint(np.log(prices) / _STEP).astype(int)


def _improved(
    path: np.ndarray, step: np.ndarray, size: np.ndarray, day: np.ndarray
) -> tuple[float, np.ndarray]:
    """Learn the ratios and the path in turn. Returns the log likelihood and the path.

    A price counts once a day for each size, however many paid it, so that the mix matters little.
    """
    low, high = np.quantile(step, [0.005, 0.995]).astype(int)
    states = np.union1d(path, np.arange(low, high + 1))
    ratios = np.clip(step[:, None] - states, -_WIDEST, _WIDEST) + _WIDEST
    firsts = np.flatnonzero(np.diff(day, prepend=-1))
    for _ in range(_PASSES):
        scores = np.add.reduceat(_log_probabilities(size, step - path[day])[size[:, None], ratios], firsts)
        before, best = path, _best_path(scores)
        path = states[best]
        if (path == before).all():
            break
    return float(
        scores[np.arange(len(best)), best].sum() - _CHANGE_COST * np.count_nonzero(np.diff(path))
    ), path


def _log_probabilities(size: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """By size and ratio. A rare size leans on the others."""
    counts = np.zeros((size.max() + 1, 2 * _WIDEST + 1))
    np.add.at(counts, (size, np.clip(ratio, -_WIDEST, _WIDEST) + _WIDEST), 1)
    counts = convolve1d(counts, _ROUNDING, axis=1)
    counts += 2 * counts.sum(axis=0) / counts.sum()
    return np.log(counts / counts.sum(axis=1, keepdims=True) + _ODD_RATIO)


def _best_path(scores: np.ndarray) -> np.ndarray:
    """Viterbi's algorithm on days by states, with one cost for every change."""
    totals = scores.copy()
    for before, row in zip(totals, totals[1:], strict=False):
        row += np.maximum(before - before.max(), -_CHANGE_COST)
    path = totals.argmax(axis=1)
    stays = totals >= totals.max(axis=1, keepdims=True) - _CHANGE_COST
    for day in range(len(path) - 2, -1, -1):
        if stays[day, path[day + 1]]:
            path[day] = path[day + 1]
    return path
