"""Read a sales history: one row per sale, with a date, a product, a quantity and a price."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mixsubmod.files.names import fold
from mixsubmod.files.options import DETECT, ReadOptions, quoted
from mixsubmod.files.reader import read_tables
from mixsubmod.files.source import Source
from mixsubmod.files.table import Column, Table, names_of
from mixsubmod.model.errors import InputError

REQUIRED = ("date", "product", "quantity", "price")
CONTROL = "control:"
_USUAL_NAMES = {
    "date": "InvoiceDate Date OrderDate SaleDate SalesDate TransactionDate DateTime Timestamp Datum Fecha "
    "WeekStart Week Day",
    "product": "StockCode SKU ProductCode ProductID ProductNo ItemCode ItemID ItemNo Artikelnummer Product "
    "Item Article Artikel Produkt Produit Producto Code ProductName ItemName Description",
    "quantity": "Quantity Qty Units UnitsSold QuantitySold QtySold QuantityOrdered Sold Menge Anzahl "
    "Quantité Cantidad",
    "price": "UnitPrice Price PriceEach PricePerUnit SellingPrice SalePrice Einzelpreis Stückpreis Preis "
    "PrixUnitaire Prix PrecioUnitario Precio",
    "invoice": "InvoiceNo Invoice InvoiceNumber InvoiceID OrderID OrderNo OrderNumber TransactionID Receipt",
    "customer": "CustomerID Customer CustomerNo Client ClientID Kunde",
    "store": "Store StoreID StoreNo StoreNumber StoreName Shop ShopID Branch Outlet Location Filiale Magasin "
    "Tienda",
    "description": "Description ProductName ItemName Bezeichnung",
}
_DRESSED_CODE = re.compile(r'^(\d+)\.0$|^="(\w+)"$')
_FIRST_MONDAY = np.datetime64("1970-01-05", "us")


def usual_names(role: str) -> list[str]:
    return _USUAL_NAMES[role].split()


def read_sales(
    file: str | Path | Source,
    chosen: Mapping[str, str] | None = None,
    options: ReadOptions = DETECT,
    controls: Sequence[str] = (),
) -> pd.DataFrame:
    """The required columns, and whichever optional ones the file has. A workbook's sheets are stacked.

    `chosen` names the column for a role. With invoices, `fingerprint` is equal for identical rows.
    Each of `controls` names a further column, which is kept as numbers or text under `CONTROL` + its name.
    """
    chosen = chosen or {}
    expected = [*chosen.values(), *usual_names("quantity")]
    frames = [_sales_in(table, chosen, controls) for table in read_tables(file, options, expected)]
    return pd.concat(frames, join="inner", ignore_index=True)


def product_codes(table: Table, column: Column) -> np.ndarray:
    """Codes as text, without a spreadsheet's dressing: `7.0` is 7, and `="007"` is 007."""
    positions, codes = pd.factorize(table.text(column))
    plain = [_DRESSED_CODE.sub(r"\1\2", code) if code.endswith((".0", '"')) else code for code in codes]
    return np.array(plain, dtype=object)[positions]


def _sales_in(table: Table, chosen: Mapping[str, str], controls: Sequence[str]) -> pd.DataFrame:
    found = _find_columns(table, chosen)
    sales = pd.DataFrame(
        {
            "date": _dates(table, found["date"]),
            "product": product_codes(table, found["product"]),
            "quantity": table.numbers(found["quantity"]),
            "price": table.numbers(found["price"]),
        }
    )
    for role in ("invoice", "customer", "store", "description"):
        if role in found:
            sales[role] = product_codes(table, found[role])
    if "invoice" in found:
        fingerprint = pd.util.hash_pandas_object(sales, index=False).to_numpy()
        for column in table.columns:
            if column not in found.values():
                fingerprint = fingerprint * np.uint64(31) + pd.util.hash_array(table.text(column))
        sales["fingerprint"] = fingerprint
    for column, name in {table.column(name): name for name in controls}.items():
        if roles := [role for role in REQUIRED if found[role] is column]:
            raise InputError(f"--control {quoted(name)} is the {roles[0]} column of {table.name}.")
        sales[CONTROL + name] = table.numbers(column) if column.kind == "number" else table.text(column)
    return sales


def _find_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, Column]:
    found = {role: table.column(name) for role, name in chosen.items()}
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.name}: one column was named for two of {', '.join(found)}.")
    for role in _USUAL_NAMES:
        if role not in found and (column := table.find(*usual_names(role))) and column not in found.values():
            found[role] = column
    if (
        "date" not in found
        and len(dated := [column for column in table.columns if column.kind == "date"]) == 1
    ):
        found["date"] = dated[0]
    if missing := [role for role in REQUIRED if role not in found]:
        flags = ", ".join(f"--{role}-column" for role in missing)
        raise InputError(
            f"{table.name} has no {' or '.join(missing)} column. It has {names_of(table.columns)}. "
            f"Rename, or pass {flags}."
        )
    for role in REQUIRED:
        if found[role].kind == "empty":
            raise InputError(f"{table.name}: the {role} column, {names_of([found[role]])}, has no values.")
    return found


def _dates(table: Table, column: Column) -> np.ndarray:
    if column.kind == "number" and fold(column.name).startswith("week"):
        weeks = table.numbers(column)
        if np.nanmax(np.abs(weeks)) < 10_000:  # weeks that are counted, not dated
            return _FIRST_MONDAY + (7 * weeks).astype("timedelta64[D]")
    return table.dates(column)
