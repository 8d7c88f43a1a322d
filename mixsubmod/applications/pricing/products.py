"""The user's costs, suppliers and ceilings, and the defaults for those that are not given."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.market import UNIT_COST_SHARE, Market
from mixsubmod.applications.pricing.sales import product_codes, usual_names
from mixsubmod.applications.signals import rounded
from mixsubmod.files.names import fold
from mixsubmod.files.options import ReadOptions, counted, listed, quoted, warn
from mixsubmod.files.reader import read_table
from mixsubmod.files.table import Column, Table, names_of
from mixsubmod.model.errors import InputError

DEFAULT_STARTUP_SHARE = 0.25  # of the median stand-alone profit
_USUAL_NAMES = {
    "unit_cost": "UnitCost Cost CostPerUnit CostPrice PurchasePrice",
    "supplier": "Supplier SupplierName SupplierID Vendor Group Lieferant Fournisseur",
    "startup_cost": "StartupCost StartupCosts Startup SetupCost FixedCost SupplierCost Fee",
    "ceiling": "Ceiling PriceCeiling MaxPrice MaximumPrice PriceCap Cap",
}


class Terms(NamedTuple):
    """One row of the products file. NaN and "" stand for empty cells."""

    unit_cost: float = np.nan
    supplier: str = ""
    startup_cost: float = np.nan
    ceiling: float = np.nan


class Supply(NamedTuple):
    market: Market
    suppliers: list[str]  # by product; "" for one that is supplied on its own
    groups: list[list[int]]
    startup_costs: np.ndarray  # by group
    assumptions: list[str]
    ceiling: np.ndarray

    def paid(self, stocked: np.ndarray) -> float:
        """The start-up costs of the suppliers used."""
        return float(self.startup_costs @ [stocked[group].any() for group in self.groups])


def read_products(path: str | Path, options: ReadOptions) -> dict[str, Terms]:
    """Terms by product code. The start-up cost is the supplier's, given on any or all of its rows."""
    table = read_table(path, options, usual_names("product"))
    code_column = table.find(*usual_names("product"))
    found = {role: column for role, names in _USUAL_NAMES.items() if (column := table.find(*names.split()))}
    if code_column is None or not found:
        raise InputError(
            f"{table.name} needs a product column and one of {', '.join(_USUAL_NAMES)}. "
            f"It has {names_of(table.columns)}."
        )
    if unused := [column for column in table.columns if column not in (code_column, *found.values())]:
        warn(
            f"{table.name}: ignored {names_of(unused)}. The columns that count are {', '.join(_USUAL_NAMES)}."
        )
    cells = {
        role: table.text(column) if role == "supplier" else _amounts(table, column)
        for role, column in found.items()
    }

    products: dict[str, Terms] = {}
    codes_seen: set[str] = set()
    spellings: dict[str, str] = {}
    fees: dict[str, float] = {}
    for index, code in enumerate(product_codes(table, code_column)):
        if not code or code.casefold() in codes_seen:
            problem = f"{quoted(code)} is listed twice" if code else "the product is missing"
            raise InputError(f"{table.place(code_column, index)}: {problem}.")
        codes_seen.add(code.casefold())
        terms = Terms(**{role: values[index] for role, values in cells.items()})
        supplier = spellings.setdefault(fold(terms.supplier), terms.supplier)
        fee = terms.startup_cost
        if supplier and not np.isnan(fee) and fees.setdefault(supplier, fee) != fee:
            raise InputError(
                f"{table.place(found['startup_cost'], index)}: {fee:g}, but an earlier row of supplier "
                f"{quoted(supplier)} says {fees[supplier]:g}. A supplier has one start-up cost."
            )
        products[code] = terms._replace(supplier=supplier)
    return {
        code: t._replace(startup_cost=fees.get(t.supplier, t.startup_cost)) for code, t in products.items()
    }


def supply_for(model: DemandModel, products: dict[str, Terms]) -> Supply:
    """Join a linear model with the user's terms."""
    return supply_from(
        model.products,
        model.highest_price,
        products,
        lambda cost, ceiling: Market(model, cost, cost, ceiling),
    )


def supply_from(
    codes: list[str],
    highest_price: np.ndarray,
    products: dict[str, Terms],
    market_at: Callable[[np.ndarray, np.ndarray], Market],
    limited: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Supply:
    """Fill in the user's terms. Each default that is used is stated in `assumptions`.

    `market_at` takes unit costs and ceilings. `limited` makes those ceilings from the user's, in which
    infinity means none.
    """
    terms = _terms_of(codes, products)
    assumptions = []
    unit_cost = np.array([row.unit_cost for row in terms])
    if (unknown := np.isnan(unit_cost)).any():
        unit_cost = np.where(unknown, UNIT_COST_SHARE * highest_price, unit_cost)
        assumptions.append(
            f"a unit cost of {UNIT_COST_SHARE:.0%} of the highest weekly price for "
            f"{counted(int(unknown.sum()), 'product')}"
        )
    ceiling = limited(np.array([np.inf if np.isnan(row.ceiling) else row.ceiling for row in terms]))
    if unsellable := [codes[index] for index in np.flatnonzero(ceiling <= unit_cost)]:
        warn(f"The ceiling is not above the unit cost for {listed(unsellable, 6)}, which cannot be stocked.")
    market = market_at(unit_cost, ceiling)

    members: dict[str | int, list[int]] = {}
    for index, row in enumerate(terms):
        members.setdefault(row.supplier or index, []).append(index)
    groups = list(members.values())
    costs = np.array([terms[group[0]].startup_cost for group in groups])
    if (unknown := np.isnan(costs)).any():
        if any(not np.isnan(row.startup_cost) for row in products.values()):
            fee, rule = 0.0, "none is given"
        else:
            fee = rounded(DEFAULT_STARTUP_SHARE * np.median([market.stand_alone_profit(g) for g in groups]))
            rule = "a quarter of the median stand-alone profit"
        costs = np.where(unknown, fee, costs)
        payers = counted(int(unknown.sum()), "supplier" if any(row.supplier for row in terms) else "product")
        assumptions.append(f"a start-up cost of {fee:g} a week for each of {payers} ({rule})")
    return Supply(market, [row.supplier for row in terms], groups, costs, assumptions, ceiling)


def _amounts(table: Table, column: Column) -> np.ndarray:
    values = table.numbers(column)
    if (values < 0).any():
        raise InputError(f"{table.place(column, int((values < 0).argmax()))}: must not be negative.")
    return values


def _terms_of(codes: list[str], products: dict[str, Terms]) -> list[Terms]:
    by_key = {code.casefold(): code for code in products}
    keys = {code.casefold() for code in codes}
    # A spreadsheet may have eaten the leading zeros in one file; match those only where nothing else could.
    bare = [code.lstrip("0") for code in codes]
    spare = {key.lstrip("0"): code for key, code in by_key.items() if key.isdigit() and key not in keys}
    matches = [
        by_key.get(code.casefold()) or (spare.get(short) if bare.count(short) == 1 else None)
        for code, short in zip(codes, bare, strict=True)
    ]
    if products and (absent := [code for code, match in zip(codes, matches, strict=True) if match is None]):
        warn(f"--products does not list {counted(len(absent), 'modelled product')}: {listed(absent, 6)}.")
    if extra := [code for code in products if code not in matches]:
        warn(
            f"--products lists {counted(len(extra), 'product')} not among those modelled: {listed(extra, 6)}."
        )
    return [Terms() if match is None else products[match] for match in matches]
