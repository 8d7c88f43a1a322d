"""Tell the price of one unit from the total of a row."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsubmod.files.options import quoted, warn
from mixsubmod.files.table import Column
from mixsubmod.model.errors import InputError

# The slope of log amount on log quantity is near 1 for a total, and 1 + 1/elasticity if only price changes
# move the quantity. For a unit price it is negative, or small where a season lifts both.
_SLOPE_OF_A_TOTAL = 0.35
_STANDARD_ERRORS = 3.0  # by which the slope must be clear of that
_LEAST_CHANGES = 10  # of the quantity, for a slope to mean anything
_DIGITS = 12  # that survive a division without its rounding error


class Slope(NamedTuple):
    low: float
    high: float


def unit_prices(revenue: np.ndarray, quantity: np.ndarray) -> np.ndarray:
    """Revenue over quantity. A return's revenue may be written with either sign."""
    with np.errstate(divide="ignore", invalid="ignore"):
        prices = np.where(quantity < 0, np.abs(revenue), revenue) / np.abs(quantity)
    return without_rounding_error(np.where(quantity == 0, np.nan, prices))


def without_rounding_error(prices: np.ndarray) -> np.ndarray:
    """So that 8.85 / 3 is exactly 2.95."""
    distinct, positions = np.unique(prices, return_inverse=True)
    rounded = np.array([float(f"{price:.{_DIGITS}g}") for price in distinct])
    return rounded[positions].reshape(prices.shape)


def check_price_column(name: str, rows: pd.DataFrame, found: Mapping[str, Column], is_chosen: bool) -> None:
    """Refuse a column of totals. If the user chose it as the price, only warn."""
    if _slope_on_quantity(rows, rows["price"]).low <= _SLOPE_OF_A_TOTAL:
        return
    price = quoted(found["price"].name)
    message = (
        f"{name}: {price} rises in step with {quoted(found['quantity'].name)}, so it looks like the total "
        f"of a row. If it is, pass `revenue_column` {price}."
    )
    if not is_chosen:
        raise InputError(f"{message} If it is the price of one unit, pass `price_column` {price}.")
    warn(message)


def check_revenue_column(name: str, rows: pd.DataFrame, found: Mapping[str, Column]) -> None:
    """Warn if a column that was taken for revenue, by its name alone, behaves like a unit price."""
    if _slope_on_quantity(rows, rows["price"] * rows["quantity"]).high < _SLOPE_OF_A_TOTAL:
        revenue = quoted(found["revenue"].name)
        warn(
            f"{name}: {revenue} was read as the total of a row, but it hardly rises with "
            f"{quoted(found['quantity'].name)}. If it is a unit price, pass `price_column` {revenue}."
        )


def _slope_on_quantity(rows: pd.DataFrame, amounts: pd.Series) -> Slope:
    """Limits for the slope, from the changes between a product's successive rows, which hold no trend."""
    usable = ((rows["quantity"] > 0) & (amounts > 0)).to_numpy()
    product = pd.factorize(rows["product"])[0][usable]
    order = np.lexsort((rows["date"].to_numpy()[usable], product))
    same_product = np.diff(product[order]) == 0

    def changes(values: pd.Series) -> np.ndarray:
        return np.diff(np.log(values.to_numpy()[usable][order]))[same_product]

    of_quantity = changes(rows["quantity"])
    of_amount = changes(amounts)
    if np.count_nonzero(of_quantity) < _LEAST_CHANGES:
        return Slope(-np.inf, np.inf)
    spread = of_quantity @ of_quantity
    slope = of_quantity @ of_amount / spread
    residuals = of_amount - slope * of_quantity
    margin = _STANDARD_ERRORS * np.linalg.norm(of_quantity * residuals) / spread
    return Slope(slope - margin, slope + margin)
