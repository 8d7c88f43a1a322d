"""Take cancelled and returned units off the orders that they undo."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_LOOKBACK = 5_000  # earlier orders that a cancellation is compared with


class Outcome(NamedTuple):
    """By row."""

    left: np.ndarray  # the quantity that is left of an order
    matched: np.ndarray  # whether a cancellation found an order


def is_cancellation(sales: pd.DataFrame) -> np.ndarray:
    cancelling = (sales["quantity"] < 0).to_numpy()
    if "invoice" not in sales or sales.empty:
        return cancelling
    # A C marks a credit note only where ordinary invoices are bare numbers.
    if 2 * sales["invoice"].str.isdigit().sum() <= len(sales):
        return cancelling
    return cancelling | sales["invoice"].str.fullmatch(r"[Cc]\d+").to_numpy(bool)


def apply_cancellations(sales: pd.DataFrame, cancelling: np.ndarray) -> Outcome:
    """A cancellation takes from the same customer's earlier orders of the product, latest first.

    It takes from one of the same price and size if there is one, else from those of the same price, and then,
    for a known customer, from any.
    """
    size = np.abs(sales["quantity"].to_numpy())
    price = sales["price"].to_numpy()
    left = np.where(cancelling, 0.0, size)
    matched = np.zeros(len(sales), bool)
    is_known = (sales["customer"] != "").to_numpy() if "customer" in sales else np.zeros(len(sales), bool)
    pair = sales.groupby(list(sales.filter(["customer", "product"])), sort=False).ngroup().to_numpy()
    order = np.lexsort((cancelling, sales["date"].to_numpy(), pair))
    first_of_pair = np.searchsorted(pair[order], pair[order])

    for position in np.flatnonzero(cancelling[order]):
        row = order[position]
        start = max(first_of_pair[position], position - _LOOKBACK)
        earlier = order[start:position][::-1]
        earlier = earlier[left[earlier] > 0]
        same_price = price[earlier] == price[row]
        sources = earlier[same_price & (left[earlier] == size[row])][:1]
        if not sources.size:
            sources = np.r_[earlier[same_price], earlier[~same_price & is_known[row]]]
        available = left[sources]
        left[sources] = np.clip(np.cumsum(available) - size[row], 0, available)
        matched[row] = sources.size > 0
    return Outcome(left, matched)
