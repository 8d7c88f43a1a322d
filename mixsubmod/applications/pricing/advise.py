"""From a sales history to the products to stock and their prices."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Literal

import pandas as pd

from mixsubmod.applications.pricing.answer import PriceAdvice
from mixsubmod.applications.pricing.fitting import require_fittable
from mixsubmod.applications.pricing.paper_advice import paper_advice
from mixsubmod.applications.pricing.pooled.advice import pooled_advice
from mixsubmod.applications.pricing.products import terms_in
from mixsubmod.applications.pricing.sales import SalesTables, sales_of
from mixsubmod.files.frames import table_of_frame
from mixsubmod.files.options import ReadOptions
from mixsubmod.files.table import Table
from mixsubmod.model.arrays import real_number, whole_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.result import Iteration
from mixsubmod.solvers.registry import check_solver
from mixsubmod.solvers.solve import solve


def advise_prices(
    sales: pd.DataFrame | SalesTables,
    products: pd.DataFrame | Table | None = None,
    *,
    top: int = 20,
    control: str | Sequence[str] = (),
    max_rise: float | None = None,
    max_cut: float | None = None,
    fit: Literal["pooled", "paper"] = "pooled",
    date_column: str | None = None,
    product_column: str | None = None,
    quantity_column: str | None = None,
    price_column: str | None = None,
    revenue_column: str | None = None,
    stock_column: str | None = None,
    missing_value: str | float | Sequence[str | float] = (),
    day_first: bool | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> PriceAdvice:
    r"""Choose the products to stock, and their prices, from a sales history.

    This is `mixsubmod solve pricing` on DataFrames. It fits demand to prices, and then maximises

    $$\sum_{i \text{ stocked}} (p_i - c_i) \, \text{demand}_i(p) - \text{start-up costs}$$

    A product whose history shows no response to price keeps its present price. Each doubt is a
    warning.

    Args:
        sales: One row for each sale, or for a product's total in a day, week or month. It has a date, a
            product, a quantity, and a unit price or a revenue. Columns are found by their usual names.
        products: A column `product`, and any of `unit_cost`, `supplier`, `startup_cost` and `ceiling`.
            A missing unit cost is taken as 40% of the highest price, and a missing start-up cost as 0.
        top: How many products to model, the largest by revenue; at most 200.
        control: One or more columns that also move demand, such as a promotion.
        max_rise: The percentage by which a price may exceed the highest seen. Without it, only a ceiling
            in `products` allows that.
        max_cut: The percentage by which a price may fall below the lowest seen; 10 unless given.
        fit: `"paper"` is the regression behind Figure 3, which makes test problems. Do not set prices by it.
        date_column: The column of dates.
        product_column: The column of product codes or names.
        quantity_column: The column of units sold.
        price_column: The column with the price of one unit.
        revenue_column: The column with each row's total, in place of a unit price.
        stock_column: The column with the units on hand, or with those left. Where the stock ran out, sales
            are taken as a lower bound on demand.
        missing_value: One or more words or numbers that mark a missing value.
        day_first: How to read a date that is text like `01/02/2024`, if the column leaves it in doubt.
        solver: The solver's name, as for [`solve`][mixsubmod.solve].
        time_limit: Seconds for the solver. Fitting demand does not count.
        progress: A function that the solver calls with each `Iteration`.

    Returns:
        The price list as a DataFrame, the expected change in profit, and the solver's result.
    """
    controls = _texts(control)
    require_fittable(whole_number("`top`", top, minimum=1))
    max_rise = _percentage("max_rise", max_rise)
    max_cut = _percentage("max_cut", max_cut, most=100.0)
    _check_fit(fit, control=controls or None, max_rise=max_rise, max_cut=max_cut, stock_column=stock_column)
    check_solver(solver, {})
    chosen = chosen_columns(
        date=date_column,
        product=product_column,
        quantity=quantity_column,
        price=price_column,
        revenue=revenue_column,
        stock=stock_column,
    )

    options = ReadOptions(missing_values=_texts(missing_value), day_first=day_first)
    terms = {} if products is None else terms_in(_as_table(products, "products", options))
    if not isinstance(sales, SalesTables):
        table = _as_table(sales, "sales", options)
        sales = SalesTables(table.name, [table])
    history = sales_of(sales, chosen, controls)
    solve_problem = partial(solve, solver=solver, time_limit=time_limit, progress=progress)
    if fit == "paper":
        return paper_advice(history, terms, top, solve_problem)
    return pooled_advice(history, terms, top, solve_problem, max_rise=max_rise, max_cut=max_cut)


def chosen_columns(**by_role: str | None) -> dict[str, str]:
    """The columns that the user named, by role."""
    chosen = {role: str(name) for role, name in by_role.items() if name is not None}
    if "price" in chosen and "revenue" in chosen:
        raise InputError("Give either `price_column` or `revenue_column`, not both.")
    return chosen


def _as_table(frame: pd.DataFrame | Table, name: str, options: ReadOptions) -> Table:
    """The command brings tables that it has read from files."""
    return frame if isinstance(frame, Table) else table_of_frame(frame, name, options)


def _texts(values: object) -> tuple[str, ...]:
    """One value or several."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(str, values))
    return () if values is None else (str(values),)


def _percentage(name: str, value: float | None, most: float = float("inf")) -> float | None:
    if value is None:
        return None
    percentage = real_number(f"`{name}`", value, minimum=0.0)
    if percentage > most:
        raise InputError(f"`{name}` is a percentage of at most {most:g}, not {percentage:g}.")
    return percentage


def _check_fit(fit: str, **pooled_only: object) -> None:
    if fit not in ("pooled", "paper"):
        raise InputError(f"`fit` must be 'pooled' or 'paper', not {fit!r}.")
    for name, value in pooled_only.items():
        if fit == "paper" and value is not None:
            raise InputError(f"`{name}` belongs to the pooled fit. Leave out either it or `fit='paper'`.")
