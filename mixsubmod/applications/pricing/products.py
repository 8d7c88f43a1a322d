"""Read the user's table of unit costs, suppliers, start-up costs and ceilings."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.pricing.columns import usual_names
from mixsubmod.applications.pricing.naming import named
from mixsubmod.applications.pricing.sales import product_codes
from mixsubmod.files.names import fold
from mixsubmod.files.options import ReadOptions, counted, quoted, warn
from mixsubmod.files.reader import read_table
from mixsubmod.files.table import Column, Table, names_of
from mixsubmod.model.errors import InputError

_USUAL_NAMES = {
    "unit_cost": "UnitCost Cost CostPerUnit CostPrice PurchasePrice CostPerItem",
    "supplier": "Supplier SupplierName SupplierID Vendor Group Lieferant Fournisseur",
    "startup_cost": "StartupCost StartupCosts Startup SetupCost FixedCost SupplierCost Fee",
    "ceiling": "Ceiling PriceCeiling MaxPrice MaximumPrice PriceCap Cap",
}


class Terms(NamedTuple):
    """One row of the table. NaN and "" stand for empty cells."""

    unit_cost: float = np.nan
    supplier: str = ""
    startup_cost: float = np.nan
    ceiling: float = np.nan


def read_products(path: str | Path, options: ReadOptions) -> Table:
    return read_table(path, options, usual_names("product"))


def terms_in(table: Table) -> dict[str, Terms]:
    """Terms by product code. The start-up cost is the supplier's, given on any or all of its rows."""
    code_column, found = _find_columns(table)
    codes = _distinct_codes(table, code_column)
    cells = {role: _cells(table, role, column) for role, column in found.items()}
    rows = [Terms(**{role: values[index] for role, values in cells.items()}) for index in range(len(codes))]
    rows = _with_one_spelling(rows)
    if "startup_cost" in found:
        rows = _with_shared_startup_costs(table, found["startup_cost"], rows)
    return dict(zip(codes, rows, strict=True))


def terms_of(codes: list[str], products: dict[str, Terms]) -> list[Terms]:
    """The terms of each modelled product, with a warning where the two lists differ."""
    matches = _matching_codes(codes, list(products))
    absent = [code for code, match in zip(codes, matches, strict=True) if match is None]
    if products and absent:
        warn(f"`products` does not list {counted(len(absent), 'modelled product')}: {named(absent)}.")
    extra = [code for code in products if code not in matches]
    if extra:
        warn(f"`products` lists {counted(len(extra), 'product')} not among those modelled: {named(extra)}.")
    return [Terms() if match is None else products[match] for match in matches]


def _find_columns(table: Table) -> tuple[Column, dict[str, Column]]:
    code_column = table.find(*usual_names("product"))
    found = {role: column for role, names in _USUAL_NAMES.items() if (column := table.find(*names.split()))}
    roles = ", ".join(_USUAL_NAMES)
    if code_column is None or not found:
        raise InputError(
            f"{table.name} needs a product column and one of {roles}. It has {names_of(table.columns)}."
        )
    unused = [column for column in table.columns if column not in (code_column, *found.values())]
    if unused:
        warn(f"{table.name}: ignored {names_of(unused)}. The columns that count are {roles}.")
    return code_column, found


def _distinct_codes(table: Table, column: Column) -> list[str]:
    codes = product_codes(table, column).tolist()
    seen = set()
    for index, code in enumerate(codes):
        if not code:
            raise InputError(f"{table.place(column, index)}: the product is missing.")
        if code.casefold() in seen:
            raise InputError(f"{table.place(column, index)}: {quoted(code)} is listed twice.")
        seen.add(code.casefold())
    return codes


def _cells(table: Table, role: str, column: Column) -> np.ndarray:
    if role == "supplier":
        return table.text(column)
    amounts = table.numbers(column)
    negative = amounts < 0
    if negative.any():
        raise InputError(f"{table.place(column, int(negative.argmax()))}: must not be negative.")
    return amounts


def _with_one_spelling(rows: list[Terms]) -> list[Terms]:
    """Each supplier as it is first written."""
    spellings: dict[str, str] = {}
    return [row._replace(supplier=spellings.setdefault(fold(row.supplier), row.supplier)) for row in rows]


def _with_shared_startup_costs(table: Table, column: Column, rows: list[Terms]) -> list[Terms]:
    costs: dict[str, float] = {}
    for index, row in enumerate(rows):
        if not row.supplier or np.isnan(row.startup_cost):
            continue
        earlier = costs.setdefault(row.supplier, row.startup_cost)
        if earlier != row.startup_cost:
            raise InputError(
                f"{table.place(column, index)}: {row.startup_cost:g}, but an earlier row of supplier "
                f"{quoted(row.supplier)} says {earlier:g}. A supplier has one start-up cost."
            )
    return [row._replace(startup_cost=costs.get(row.supplier, row.startup_cost)) for row in rows]


def _matching_codes(codes: list[str], given: list[str]) -> list[str | None]:
    """A spreadsheet may have eaten the leading zeros in one file. Such codes match if nothing else could."""
    by_key = {code.casefold(): code for code in given}
    keys = {code.casefold() for code in codes}
    unmatched = {key.lstrip("0"): code for key, code in by_key.items() if key.isdigit() and key not in keys}
    without_zeros = [code.lstrip("0") for code in codes]
    matches = []
    for code, short in zip(codes, without_zeros, strict=True):
        match = by_key.get(code.casefold())
        if match is None and without_zeros.count(short) == 1:
            match = unmatched.get(short)
        matches.append(match)
    return matches
