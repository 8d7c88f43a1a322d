"""The pricing instances of Figure 3: n real products, drawn by seed, with made-up suppliers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.pricing.market import UNIT_COST_SHARE, Market
from mixsubmod.applications.pricing.sources import SHIPPED_PRODUCTS, demand_model
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem

# Start-up costs, as shares of stand-alone profit: the cheapest group pays its way, the dearest does not.
STARTUP_SHARES = (0.4, 1.4)


class PricingInstance(NamedTuple):
    """`market.price_list(x)` reads a solution of `problem`, and warns where it leaves the data."""

    problem: Problem
    market: Market


def pricing_instance(
    n: int,
    seed: int,
    data: str | Path | None = None,
    *,
    groups: int | None = None,
    floor: float = 1.0,
    ceiling: float | None = None,
) -> PricingInstance:
    """Draw n products from the shipped model, or from a fit to `data`: "online-retail" or a path.

    `groups` is the number of suppliers, by default one for every three products. `floor` is a multiple of
    the unit cost, and `ceiling` a multiple of the highest weekly price seen.
    """
    groups = min(n, max(2, round(n / 3))) if groups is None else groups
    if n < 1:
        raise InputError(f"n must be at least 1, not {n}.")
    if not 1 <= groups <= n:
        raise InputError(f"groups must lie between 1 and n = {n}, not {groups}.")
    if not 0 <= floor < np.inf:
        raise InputError(f"floor is a multiple of the unit cost and must be 0 or more, not {floor}.")
    if ceiling is not None and not ceiling > floor * UNIT_COST_SHARE:
        raise InputError(
            f"ceiling is a multiple of the highest price seen, and must exceed the floor, which is "
            f"{floor * UNIT_COST_SHARE:g} of that price; {ceiling} does not."
        )
    whole = demand_model(data, max(n, SHIPPED_PRODUCTS))
    if n > len(whole.products):
        raise InputError(
            f"n is {n}, but {data or 'the shipped model'} has {len(whole.products)} usable products."
        )

    random = np.random.default_rng(seed)
    model = whole.restricted_to(np.sort(random.choice(len(whole.products), n, replace=False)))
    unit_cost = UNIT_COST_SHARE * model.highest_price
    ceilings = np.full(n, np.inf) if ceiling is None else ceiling * model.highest_price
    market = Market(model, unit_cost, floor * unit_cost, ceilings)
    members = [sorted(group.tolist()) for group in np.array_split(random.permutation(n), groups)]
    profits = np.array([market.stand_alone_profit(group) for group in members])
    return PricingInstance(market.problem(members, np.linspace(*STARTUP_SHARES, groups) * profits), market)


def pricing_problem(
    n: int,
    seed: int,
    data: str | Path | None = None,
    *,
    groups: int | None = None,
    floor: float = 1.0,
    ceiling: float | None = None,
) -> Problem:
    """The problem of `pricing_instance` alone."""
    return pricing_instance(n, seed, data, groups=groups, floor=floor, ceiling=ceiling).problem
