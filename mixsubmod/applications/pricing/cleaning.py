"""Keep the rows that are real sales of real products, and count the others by reason."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsubmod.files.options import listed
from mixsubmod.model.errors import InputError

_SERVICES = re.compile(
    r"POST(AGE)?|SHIPPING|DELIVERY|CARRIAGE|FREIGHT|DISCOUNT|MANUAL|SAMPLES|BANK ?CHARGES|AMAZON ?FEE|CRUK"
    r"|ADJUST(MENT)?\d*|GIFT_\d+_\d+|GIFT ?(CARD|VOUCHER)|TEST00\d"
)
# These may well be products in a shop that names them by letters, so they go only where codes are numbers.
_SHORT_SERVICES = re.compile(r"DOT|[BDMS]|C[23]|PADS")
_LOOKBACK = 5_000  # earlier orders that a cancellation is compared with
_FREAK_PRICE = 50  # times the median: a case booked as one unit, or a lost decimal mark


class Cleaned(NamedTuple):
    sales: pd.DataFrame
    dropped: dict[str, int]  # rows, by reason
    notes: list[str]  # changes that dropped no row


def clean(sales: pd.DataFrame) -> Cleaned:
    """Each row is dropped for the first reason that applies, so the counts add up."""
    dropped: dict[str, int] = {}
    notes = []
    columns = [name for name in sales if name not in ("invoice", "fingerprint")]

    def drop(rows: pd.Series | np.ndarray, reason: str) -> None:
        nonlocal sales
        if rows.any():
            dropped[reason] = int(rows.sum())
            sales = sales[~rows]

    incomplete = sales[["date", "quantity", "price"]].isna().any(axis=1) | (sales["product"] == "")
    drop(incomplete, "no date, product, quantity or price")
    if "fingerprint" in sales:
        # Without invoice numbers, equal rows may be separate sales.
        drop(sales["fingerprint"].duplicated(), "exact duplicate")

    spellings = _usual_spellings(sales["product"])
    if respelt := sum(code != usual for code, usual in spellings.items()):
        sales = sales.assign(product=sales["product"].map(spellings))
        notes.append(f"{respelt:,} codes merged with the same code in another letter case")

    services = _services(list(dict.fromkeys(spellings.values())))
    drop(sales["product"].isin(services), f"not a product ({listed(services, 4)})")
    drop(sales["price"] <= 0, "price of zero or less")

    cancelling = _is_cancellation(sales)
    left, matched = _apply_cancellations(sales, cancelling)
    before = sales["quantity"].to_numpy()
    if reduced := int(((left > 0) & (left < before)).sum()):
        notes.append(f"{reduced:,} orders reduced by a partial cancellation")
    sales = sales.assign(quantity=left, cancelling=cancelling, matched=matched, ordered=before)
    drop(sales["matched"], "cancellation")
    drop(sales["cancelling"], "cancellation with no earlier order")
    drop((sales["quantity"] == 0) & (sales["ordered"] > 0), "order that was cancelled")
    usual_price = sales.groupby("product")["price"].transform("median")
    drop(sales["price"] > _FREAK_PRICE * usual_price, f"price over {_FREAK_PRICE} times the product's median")
    return Cleaned(sales[columns], dropped, notes)


def clean_or_refuse(name: str, sales: pd.DataFrame) -> Cleaned:
    """`clean`, with an error if nothing is left. `name` is the file's."""
    cleaned = clean(sales)
    if cleaned.sales.empty:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in cleaned.dropped.items())
        raise InputError(f"{name} has no sales left after cleaning. Rows dropped: {reasons}.")
    return cleaned


def cleaning_report(rows: int, dropped: dict[str, int], notes: list[str]) -> list[str]:
    """What was dropped and why, as lines of a summary."""
    lost = sum(dropped.values())
    return [
        f"Read {rows:,} rows and dropped {lost:,}{':' if lost else '.'}",
        *(f"  {count:>9,}  {reason}" for reason, count in dropped.items()),
        "; ".join(notes) + ".",
    ]


def _usual_spellings(products: pd.Series) -> dict[str, str]:
    """Each code's commonest spelling, letter case aside."""
    usual: dict[str, str] = {}
    return {code: usual.setdefault(code.casefold(), code) for code in products.value_counts().index}


def _services(codes: list[str]) -> list[str]:
    numbered = 2 * sum(code[:4].isdigit() and len(code) >= 4 for code in codes) > len(codes)
    return [
        code
        for code in codes
        if _SERVICES.fullmatch(code.upper()) or (numbered and _SHORT_SERVICES.fullmatch(code.upper()))
    ]


def _is_cancellation(sales: pd.DataFrame) -> np.ndarray:
    cancelling = (sales["quantity"] < 0).to_numpy()
    if "invoice" in sales and len(sales):
        marked = sales["invoice"].str.fullmatch(r"[Cc]\d+").to_numpy(bool)
        # A C marks a credit note only where ordinary invoices are bare numbers.
        if sales["invoice"].str.isdigit().mean() > 0.5:
            return cancelling | marked
    return cancelling


def _apply_cancellations(sales: pd.DataFrame, cancelling: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quantity left of each order, and which cancellations found an order.

    A cancellation takes from the same customer's earlier orders of the product, latest first: from one of the
    same price and size if there is one, else from those of the same price, else, for a known customer, any.
    """
    size, price = np.abs(sales["quantity"].to_numpy()), sales["price"].to_numpy()
    left, matched = np.where(cancelling, 0.0, size), np.zeros(len(sales), bool)
    known = (sales["customer"] != "").to_numpy() if "customer" in sales else matched.copy()
    pair = sales.groupby(list(sales.filter(["customer", "product"])), sort=False).ngroup().to_numpy()
    order = np.lexsort((cancelling, sales["date"].to_numpy(), pair))
    starts = np.searchsorted(pair[order], pair[order])

    for position in np.flatnonzero(cancelling[order]):
        row = order[position]
        earlier = order[max(starts[position], position - _LOOKBACK) : position][::-1]
        earlier = earlier[left[earlier] > 0]
        same_price = price[earlier] == price[row]
        twins = earlier[same_price & (left[earlier] == size[row])][:1]
        sources = twins if twins.size else np.r_[earlier[same_price], earlier[~same_price & known[row]]]
        available = left[sources]
        left[sources] = np.clip(np.cumsum(available) - size[row], 0, available)
        matched[row] = sources.size > 0
    return left, matched
