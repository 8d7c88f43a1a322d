"""The price list as a table, as JSON and as lines of a summary, whichever fit made it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.market import PriceList
from mixsubmod.applications.pricing.products import Supply
from mixsubmod.applications.pricing.scoring import ForwardTest
from mixsubmod.cli.solve.wording import aligned, more, verdict
from mixsubmod.files.options import counted, listed
from mixsubmod.model.result import Result

_MOST_PRODUCTS = 20


@dataclass(frozen=True, eq=False)
class PriceTable:
    columns: dict[str, np.ndarray]
    supply: Supply
    result: Result

    @property
    def titles(self) -> list[str]:
        pairs = zip(self.columns["product"], self.columns["description"], strict=True)
        return [f"{code} {text[:32]}".strip() for code, text in pairs]

    @property
    def found(self) -> str:
        return f"Stock {len(self.result.support):,} of {counted(len(self.columns['product']), 'product')}"

    def lines(self, cells: dict[str, list[str]]) -> list[str]:
        """The assumptions and the most profitable products. `cells` holds the printed columns, by heading."""
        best = sorted(self.result.support, key=lambda index: -self.columns["profit"][index])[:_MOST_PRODUCTS]
        lines = []
        if self.supply.assumptions:
            lines.append(f"Assumed {' and '.join(self.supply.assumptions)}. --products gives your own.")
        lines.append(f"{self.found}{', per week:' if best else '.'}")
        if best:
            rows = list(zip(self.titles, *cells.values(), strict=True))
            lines += aligned([["product", *cells], *(rows[index] for index in best)])
            lines += more(len(self.result.support) - len(best))
        if unstocked := self.columns["product"][~self.columns["stocked"]].tolist():
            lines.append(f"Not stocked: {listed(unstocked)}.")
        return lines

    def amounts(self, key: str) -> list[str]:
        return [f"{value:,.2f}" for value in self.columns[key]]

    def verdict(self) -> str:
        profit, paid = 0.0 - self.result.cost, self.supply.paid(self.columns["stocked"])
        return verdict(
            self.result, f"modelled profit {profit:,.2f} a week, after start-up costs of {paid:,.2f}"
        )

    def facts(
        self,
        rows: int,
        dropped: dict[str, int],
        weeks: int,
        held_out: tuple[float, float],
        forward: ForwardTest,
    ) -> dict[str, Any]:
        products = zip(*self.columns.values(), strict=True)
        return {
            "profit": 0.0 - self.result.cost,
            "startup_costs": self.supply.paid(self.columns["stocked"]),
            "products": [dict(zip(self.columns, row, strict=True)) for row in products],
            "assumptions": self.supply.assumptions,
            "rows": rows,
            "dropped": dropped,
            "weeks": weeks,
            "held_out_error": held_out[0],
            "held_out_error_of_mean": held_out[1],
            "forward_error": forward.error,
            "forward_error_without_prices": forward.error_without_prices,
        }


def price_columns(
    sales: pd.DataFrame, products: list[str], mean_price: np.ndarray, supply: Supply, plan: PriceList
) -> dict[str, np.ndarray]:
    """The columns that every fit gives."""
    return {
        "product": np.array(products, dtype=object),
        "description": np.array(_descriptions(sales, products), dtype=object),
        "supplier": np.array(supply.suppliers, dtype=object),
        "stocked": plan.stocked,
        "unit_cost": supply.market.unit_cost,
        "mean_price": mean_price,
        "price": plan.price,
        "demand": plan.demand,
        "profit": plan.profit,
    }


def _descriptions(sales: pd.DataFrame, products: list[str]) -> list[str]:
    """Each product's commonest description, if the file has any."""
    if "description" not in sales:
        return [""] * len(products)
    described = sales[sales["product"].isin(products) & (sales["description"] != "")]
    commonest = dict(reversed(described[["product", "description"]].value_counts().index.tolist()))
    return [commonest.get(product, "") for product in products]
