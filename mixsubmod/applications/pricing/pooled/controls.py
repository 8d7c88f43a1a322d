"""Columns that move demand besides the price, such as promotions, as weekly numbers."""

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.sales import CONTROL
from mixsubmod.files.options import quoted
from mixsubmod.model.errors import InputError

MAX_CONTROLS = 20  # a text column counts once for each value but its commonest
_ROUNDING = 1e-9  # a relative change that is none


def weekly_controls(name: str, sales: pd.DataFrame, shape: tuple[int, int]) -> np.ndarray:
    """Weeks by products by controls: the mean over each week's rows, standardised.

    The `week` and `product` of `sales` are indices into `shape`.
    """
    tables = []
    for column in (column for column in sales if column.startswith(CONTROL)):
        label = f"`control` {quoted(column.removeprefix(CONTROL))}"
        means = _as_numbers(label, sales[column]).groupby([sales["week"], sales["product"]]).mean()
        weekly = [_filled(means[part], shape) for part in means]
        varying = [table for table in weekly if _varies(table)]
        if not varying:
            raise InputError(
                f"{label} is constant: in {name} it never changes from week to week for a modelled product, "
                "so it can explain nothing. Leave it out."
            )
        centred = [table - table.mean(axis=0) for table in varying]
        tables += [table / table.std() for table in centred]
    if len(tables) > MAX_CONTROLS:
        raise InputError(f"The controls make {len(tables)} columns, and the limit is {MAX_CONTROLS}.")
    return np.stack(tables, axis=2) if tables else np.zeros((*shape, 0))


def _varies(table: np.ndarray) -> bool:
    return bool((np.ptp(table, axis=0) > _ROUNDING * np.abs(table).max()).any())


def _as_numbers(label: str, cells: pd.Series) -> pd.DataFrame:
    if pd.api.types.is_numeric_dtype(cells):
        # A flag, or the depth of a promotion, is often left empty where there is none.
        is_mostly_empty = 2 * cells.isna().sum() > len(cells)
        if cells.nunique() == 1 or is_mostly_empty:
            cells = cells.fillna(0.0)
        return cells.to_frame()
    text = cells.astype(str).str.casefold()
    values = text.value_counts().index
    if len(values) > MAX_CONTROLS + 1:
        raise InputError(
            f"{label} holds {len(values):,} different texts. A control is a number, or text with at most "
            f"{MAX_CONTROLS + 1} values."
        )
    return pd.DataFrame({value: text == value for value in values[1:]}, index=cells.index, dtype=float)


def _filled(means: pd.Series, shape: tuple[int, int]) -> np.ndarray:
    """A week without a value takes the product's median."""
    table = means.unstack("product").reindex(index=range(shape[0]), columns=range(shape[1]))
    return table.fillna(table.median()).fillna(0.0).to_numpy()
