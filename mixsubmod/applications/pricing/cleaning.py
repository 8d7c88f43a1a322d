"""Keep the rows that are real sales of real products, and count the others by reason."""

import re
from dataclasses import dataclass, field

import pandas as pd

from mixsubmod.applications.pricing.cancellations import apply_cancellations, is_cancellation
from mixsubmod.files.options import listed
from mixsubmod.model.errors import InputError

_SERVICES = re.compile(
    r"POST(AGE)?|SHIPPING|DELIVERY|CARRIAGE|FREIGHT|DISCOUNT|MANUAL|SAMPLES|BANK ?CHARGES|AMAZON ?FEE|CRUK"
    r"|ADJUST(MENT)?\d*|GIFT_\d+_\d+|GIFT ?(CARD|VOUCHER)|TEST00\d"
)
# These may well be products in a shop that names them by letters, so they go only where codes are numbers.
_SHORT_SERVICES = re.compile(r"DOT|[BDMS]|C[23]|PADS")
_NUMBERED_CODE = re.compile(r"\d{4}")
_MOST_SERVICES = 4  # named in the report
_FREAK_PRICE = 50  # times the median: a case booked as one unit, or a lost decimal mark


@dataclass
class Cleaned:
    sales: pd.DataFrame
    dropped: dict[str, int] = field(default_factory=dict)  # rows, by reason
    notes: list[str] = field(default_factory=list)  # changes that dropped no row

    def drop(self, rows: pd.Series, reason: str) -> None:
        if rows.any():
            self.dropped[reason] = int(rows.sum())
            self.sales = self.sales[~rows]


def clean(sales: pd.DataFrame) -> Cleaned:
    """Each row is dropped for the first reason that applies, so the counts add up."""
    cleaned = Cleaned(sales)
    incomplete = sales[["date", "quantity", "price"]].isna().any(axis=1) | (sales["product"] == "")
    cleaned.drop(incomplete, "no date, product, quantity or price")
    if "fingerprint" in sales:
        # Without invoice numbers, equal rows may be separate sales.
        cleaned.drop(cleaned.sales["fingerprint"].duplicated(), "exact duplicate")

    services = _services(_merge_spellings(cleaned))
    cleaned.drop(
        cleaned.sales["product"].isin(services), f"not a product ({listed(services, _MOST_SERVICES)})"
    )
    cleaned.drop(cleaned.sales["price"] <= 0, "price of zero or less")
    _drop_cancellations(cleaned)

    usual_price = cleaned.sales.groupby("product")["price"].transform("median")
    is_freak = cleaned.sales["price"] > _FREAK_PRICE * usual_price
    cleaned.drop(is_freak, f"price over {_FREAK_PRICE} times the product's median")
    cleaned.sales = cleaned.sales[[name for name in sales if name not in ("invoice", "fingerprint")]]
    return cleaned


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


def _merge_spellings(cleaned: Cleaned) -> list[str]:
    """Give each code its commonest spelling, letter case aside. Returns the codes, the commonest first."""
    products = cleaned.sales["product"]
    usual: dict[str, str] = {}
    spellings = {code: usual.setdefault(code.casefold(), code) for code in products.value_counts().index}
    merged = len(spellings) - len(usual)
    if merged:
        cleaned.sales = cleaned.sales.assign(product=products.map(spellings))
        cleaned.notes.append(f"{merged:,} codes merged with the same code in another letter case")
    return list(usual.values())


def _services(codes: list[str]) -> list[str]:
    are_numbers = 2 * sum(bool(_NUMBERED_CODE.match(code)) for code in codes) > len(codes)
    patterns = [_SERVICES, _SHORT_SERVICES] if are_numbers else [_SERVICES]
    return [code for code in codes if any(pattern.fullmatch(code.upper()) for pattern in patterns)]


def _drop_cancellations(cleaned: Cleaned) -> None:
    cancelling = is_cancellation(cleaned.sales)
    outcome = apply_cancellations(cleaned.sales, cancelling)
    ordered = cleaned.sales["quantity"].to_numpy()
    reduced = int(((outcome.left > 0) & (outcome.left < ordered)).sum())
    if reduced:
        cleaned.notes.append(f"{reduced:,} orders reduced by a partial cancellation")
    cleaned.sales = cleaned.sales.assign(
        quantity=outcome.left,
        matched=outcome.matched,
        cancelling=cancelling,
        emptied=(outcome.left == 0) & (ordered > 0),
    )
    cleaned.drop(cleaned.sales["matched"], "cancellation")
    cleaned.drop(cleaned.sales["cancelling"], "cancellation with no earlier order")
    cleaned.drop(cleaned.sales["emptied"], "order that was cancelled")
