"""What `advise_prices` returns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.market import PriceList
from mixsubmod.applications.pricing.supply import Supply
from mixsubmod.model.result import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class PriceAdvice:
    """The products to stock and their prices, from [`advise_prices`][mixsubmod.advise_prices].

    Attributes:
        products: One row for each modelled product, the largest by revenue first, with the columns that
            the command writes: `product`, `stocked`, `price`, `profit` and more.
        result: The solver's result. Its proof is a statement about the fitted model.
        period: What demand, profit and start-up costs are counted over, such as `"week"` or `"month"`.
        profit: The modelled profit in a period, after start-up costs.
        startup_costs: Those of the suppliers used.
        profit_change: The expected change in profit, against stocking everything at the present prices.
            NaN where none can be promised, and under the paper's fit.
        profit_change_low: The lower end of its 95% interval; NaN where that cannot be trusted.
        profit_change_high: The upper end.
        profit_change_from_guesses: The part of the change that rests on prices beyond those seen.
        cross_effects: A row for each price that cross effects move by 2% or more: the `product`, its
            `price_without` them, the product that it `affects` most, and that `elasticity`.
        assumptions: Each default that stood in for a cost, in words.
        dropped: The number of rows that cleaning dropped, by reason.
    """

    products: pd.DataFrame = field(repr=False)
    result: Result = field(repr=False)
    period: str
    profit: float
    startup_costs: float
    profit_change: float = np.nan
    profit_change_low: float = np.nan
    profit_change_high: float = np.nan
    profit_change_from_guesses: float = np.nan
    cross_effects: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    assumptions: list[str]
    dropped: dict[str, int]


def product_table(
    rows: pd.DataFrame, codes: list[str], mean_price: np.ndarray, supply: Supply, plan: PriceList
) -> pd.DataFrame:
    """The columns that every fit gives. `rows` are the sales."""
    return pd.DataFrame(
        {
            "product": codes,
            "description": _descriptions(rows, codes),
            "supplier": supply.suppliers,
            "stocked": plan.stocked,
            "unit_cost": supply.unit_cost,
            "mean_price": mean_price,
            "price": plan.price,
            "demand": plan.demand,
            "profit": plan.profit,
        }
    )


def _descriptions(rows: pd.DataFrame, codes: list[str]) -> list[str]:
    """Each product's commonest description, if the sales have any."""
    if "description" not in rows:
        return [""] * len(codes)
    described = rows[rows["product"].isin(codes) & (rows["description"] != "")]
    commonest: dict[str, str] = {}
    for code, description in described[["product", "description"]].value_counts().index:
        commonest.setdefault(code, description)
    return [commonest.get(code, "") for code in codes]
