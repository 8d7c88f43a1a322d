"""What the modelled products cost to supply: the user's terms, with the gaps filled."""

from dataclasses import dataclass

import numpy as np

from mixsubmod.applications.pricing.market import UNIT_COST_SHARE
from mixsubmod.applications.pricing.naming import codes_where, named
from mixsubmod.applications.pricing.products import Terms, terms_of
from mixsubmod.files.options import counted, warn


@dataclass(frozen=True, kw_only=True, eq=False)
class Supply:
    """Arrays are by product, but for `startup_costs`, which is by group."""

    unit_cost: np.ndarray
    is_cost_assumed: np.ndarray
    ceiling: np.ndarray  # the user's; infinite where there is none
    suppliers: list[str]  # "" for a product that is supplied on its own
    groups: list[list[int]]  # the products that share a start-up cost
    startup_costs: np.ndarray  # 0 where none is given
    is_startup_cost_given: np.ndarray
    assumptions: list[str]

    def paid(self, stocked: np.ndarray) -> float:
        """The start-up costs of the suppliers used."""
        return float(self.startup_costs @ [stocked[group].any() for group in self.groups])


def supply_of(codes: list[str], highest_price: np.ndarray, products: dict[str, Terms], period: str) -> Supply:
    terms = terms_of(codes, products)
    given_cost = np.array([row.unit_cost for row in terms])
    is_cost_assumed = np.isnan(given_cost)
    assumptions = []
    if is_cost_assumed.any():
        count = counted(int(is_cost_assumed.sum()), "product")
        assumptions.append(f"a unit cost of {UNIT_COST_SHARE:.0%} of the highest {period} price for {count}")

    members: dict[str | int, list[int]] = {}
    for index, row in enumerate(terms):
        members.setdefault(row.supplier or index, []).append(index)
    groups = list(members.values())
    startup_costs = np.array([terms[group[0]].startup_cost for group in groups])
    return Supply(
        unit_cost=np.where(is_cost_assumed, UNIT_COST_SHARE * highest_price, given_cost),
        is_cost_assumed=is_cost_assumed,
        ceiling=np.nan_to_num([row.ceiling for row in terms], nan=np.inf),
        suppliers=[row.supplier for row in terms],
        groups=groups,
        startup_costs=np.nan_to_num(startup_costs),
        is_startup_cost_given=~np.isnan(startup_costs),
        assumptions=assumptions,
    )


def warn_of_no_margin(codes: list[str], unit_cost: np.ndarray, ceiling: np.ndarray) -> None:
    unsellable = codes_where(codes, ceiling <= unit_cost)
    if unsellable:
        warn(f"The ceiling is not above the unit cost for {named(unsellable)}, which cannot be stocked.")
