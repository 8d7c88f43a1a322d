"""Read a sales history: one row per sale, with a date, a product, a quantity and a price."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.columns import find_columns, usual_names
from mixsubmod.applications.pricing.totals import check_price_column, check_revenue_column, unit_prices
from mixsubmod.files.names import fold
from mixsubmod.files.options import DETECT, ReadOptions, quoted
from mixsubmod.files.reader import read_tables
from mixsubmod.files.source import Source, read_source
from mixsubmod.files.table import Column, Table
from mixsubmod.model.errors import InputError

CONTROL = "control:"
_DRESSED_CODE = re.compile(r'^(\d+)\.0$|^="(\w+)"$')
_FIRST_MONDAY = np.datetime64("1970-01-05", "us")
_MOST_COUNTED_WEEKS = 10_000  # a larger number is a date, such as 20240115
_MISCOUNTED_SHARE = 0.05  # of the rows may sell more than the stock on hand, through errors of counting
_HASH_MULTIPLIER = np.uint64(31)  # makes a row's hash depend on the order of its cells


class SalesTables(NamedTuple):
    """What one file or DataFrame holds. Only a workbook has several tables."""

    name: str
    tables: list[Table]


class Sales(NamedTuple):
    """`rows` has a date, product, quantity and price, and whichever optional columns the tables have.

    With invoices, `fingerprint` is equal for identical rows. With a stock column, there is `sold_out`.
    A control is kept as numbers or text, under `CONTROL` + its name.
    """

    name: str
    rows: pd.DataFrame
    notes: list[str]  # how doubtful columns were read


def read_sales_tables(
    file: str | Path | Source, chosen: Mapping[str, str], options: ReadOptions
) -> SalesTables:
    source = file if isinstance(file, Source) else read_source(file)
    expected = [*chosen.values(), *usual_names("quantity")]
    return SalesTables(source.name, read_tables(source, options, expected))


def read_sales(
    file: str | Path | Source,
    chosen: Mapping[str, str] | None = None,
    options: ReadOptions = DETECT,
    controls: Sequence[str] = (),
) -> pd.DataFrame:
    """The rows of a file, as `Sales` describes them."""
    chosen = chosen or {}
    return sales_of(read_sales_tables(file, chosen, options), chosen, controls).rows


def sales_of(source: SalesTables, chosen: Mapping[str, str], controls: Sequence[str]) -> Sales:
    """Stack the tables. `chosen` names the column for a role."""
    notes: list[str] = []
    frames = [_rows_of(table, chosen, controls, notes) for table in source.tables]
    rows = pd.concat(frames, join="inner", ignore_index=True)
    return Sales(source.name, rows, list(dict.fromkeys(notes)))


def product_codes(table: Table, column: Column) -> np.ndarray:
    """Codes as text, without a spreadsheet's dressing: `7.0` is 7, and `="007"` is 007."""
    positions, codes = pd.factorize(table.text(column))
    plain = [_DRESSED_CODE.sub(r"\1\2", code) if code.endswith((".0", '"')) else code for code in codes]
    return np.array(plain, dtype=object)[positions]


def _rows_of(
    table: Table, chosen: Mapping[str, str], controls: Sequence[str], notes: list[str]
) -> pd.DataFrame:
    found = find_columns(table, chosen)
    quantity = table.numbers(found["quantity"])
    rows = pd.DataFrame(
        {
            "date": _dates(table, found["date"]),
            "product": product_codes(table, found["product"]),
            "quantity": quantity,
        }
    )
    if "price" in found:
        rows["price"] = table.numbers(found["price"])
        check_price_column(table.name, rows, found, is_chosen="price" in chosen)
    else:
        rows["price"] = unit_prices(table.numbers(found["revenue"]), quantity)
        notes.append(f"prices are {quoted(found['revenue'].name)} over {quoted(found['quantity'].name)}")
        if "revenue" not in chosen:
            check_revenue_column(table.name, rows, found)

    for role in ("invoice", "customer", "store", "description"):
        if role in found:
            rows[role] = product_codes(table, found[role])
    if "stock" in found:
        rows["sold_out"] = _sold_out(table, found["stock"], quantity, notes)
    if "invoice" in found:
        rows["fingerprint"] = _fingerprints(table, rows, found)
    for column, name in {table.column(name): name for name in controls}.items():
        rows[CONTROL + name] = _control(table, column, name, found)
    return rows


def _dates(table: Table, column: Column) -> np.ndarray:
    if column.kind == "number" and fold(column.name).startswith("week"):
        weeks = table.numbers(column)
        if np.nanmax(np.abs(weeks)) < _MOST_COUNTED_WEEKS:
            return _FIRST_MONDAY + (7 * weeks).astype("timedelta64[D]")
    return table.dates(column)


def _sold_out(table: Table, column: Column, quantity: np.ndarray, notes: list[str]) -> np.ndarray:
    """The column holds the units on hand, or those left afterwards, or a flag. Its values tell which."""
    stock = table.numbers(column)
    name = quoted(column.name)
    is_flag = np.isin(stock[~np.isnan(stock)], (0, 1)).all()
    if is_flag and "out" in fold(column.name):
        notes.append(f"sold out where {name} is 1")
        return stock == 1
    oversold = (quantity > stock) & (stock > 0)
    if is_flag or oversold.mean() > _MISCOUNTED_SHARE:
        notes.append(f"sold out where {name} is 0")
        return stock <= 0
    notes.append(f"sold out where the quantity reaches {name}")
    return quantity >= stock


def _fingerprints(table: Table, rows: pd.DataFrame, found: Mapping[str, Column]) -> np.ndarray:
    """A hash of each row, with the columns that are not read."""
    hashes = pd.util.hash_pandas_object(rows, index=False).to_numpy()
    for column in table.columns:
        if column not in found.values():
            hashes = hashes * _HASH_MULTIPLIER + pd.util.hash_array(table.text(column))
    return hashes


def _control(table: Table, column: Column, name: str, found: Mapping[str, Column]) -> np.ndarray:
    for role in ("date", "product", "quantity", "price", "revenue"):
        if found.get(role) is column:
            raise InputError(f"`control` {quoted(name)} is the {role} column of {table.name}.")
    return table.numbers(column) if column.kind == "number" else table.text(column)
