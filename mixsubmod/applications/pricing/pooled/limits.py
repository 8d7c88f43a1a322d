"""How far each price may move: no further than the evidence, the stock and the user allow."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.pricing.market import UNIT_COST_SHARE
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.model import PooledModel
from mixsubmod.applications.pricing.supply import Supply
from mixsubmod.files.options import counted

DEFAULT_MAX_CUT = 10.0  # percent below the lowest price seen: about one more step of a usual promotion
_LEAST_MARGIN = 0.01  # of the price: to the solver, a product that is priced at cost is not stocked
_OFTEN_SOLD_OUT = 0.1  # the share of weeks from which the stock is a standing limit on sales


@dataclass(frozen=True, kw_only=True, eq=False)
class Limits:
    """Prices, by product. One that may not move has `lower` equal to `upper`."""

    lower: np.ndarray
    upper: np.ndarray
    kept: np.ndarray  # the price if nothing is changed that need not be
    lower_reason: np.ndarray  # what sets `lower`, in words
    upper_reason: np.ndarray

    def above(self, floor: np.ndarray, reason: str) -> "Limits":
        floor = np.minimum(floor, self.upper)
        return replace(
            self,
            lower=np.maximum(self.lower, floor),
            lower_reason=np.where(floor > self.lower, reason, self.lower_reason),
        )

    def below(self, ceiling: np.ndarray, reason: str) -> "Limits":
        ceiling = np.maximum(ceiling, self.lower)
        return replace(
            self,
            upper=np.minimum(self.upper, ceiling),
            upper_reason=np.where(ceiling < self.upper, reason, self.upper_reason),
        )

    def reasons_at(self, prices: np.ndarray) -> np.ndarray:
        """The limit on which each price rests, or ""."""
        of_lower = np.where(prices == self.lower, self.lower_reason, "")
        of_upper = np.where(prices == self.upper, self.upper_reason, "")
        return np.where(of_lower != "", of_lower, of_upper)


def with_ceilings(supply: Supply, history: History, max_rise: float | None) -> Supply:
    """The ceilings in force, and no assumed cost so high that it alone would drop a product."""
    if max_rise is None:
        ceiling = np.where(np.isinf(supply.ceiling), history.highest_price, supply.ceiling)
    else:
        ceiling = np.minimum(supply.ceiling, (1 + max_rise / 100) * history.highest_price)
    price = np.minimum(history.present_price, ceiling)
    too_high = supply.is_cost_assumed & (supply.unit_cost >= price)
    assumptions = list(supply.assumptions)
    if too_high.any():
        count = counted(int(too_high.sum()), "product")
        assumptions.append(f"{UNIT_COST_SHARE:.0%} of today's price for {count} of them, now sold for less")
    unit_cost = np.where(too_high, UNIT_COST_SHARE * price, supply.unit_cost)
    return replace(supply, ceiling=ceiling, unit_cost=unit_cost, assumptions=assumptions)


def movable(model: PooledModel) -> np.ndarray:
    """The products whose price the sales give reason to change."""
    return model.response.evidence & model.forward.prices_mostly_help


def price_limits(model: PooledModel, supply: Supply, max_cut: float) -> Limits:
    history = model.history
    may_move = movable(model)
    wanted = _price_to_keep(history, supply.unit_cost)
    kept = np.minimum(wanted, supply.ceiling)
    is_highest_seen = supply.ceiling == history.highest_price
    upper_reason = np.select(
        [~may_move & (kept < wanted), ~may_move & (kept > history.present_price), ~may_move, is_highest_seen],
        ["ceiling", "usual price", "", "highest seen"],
        "ceiling",
    )
    upper = np.where(may_move, supply.ceiling, kept)
    least = np.minimum(supply.unit_cost + _LEAST_MARGIN * kept, upper)
    limits = Limits(
        lower=np.where(may_move, least, kept),
        upper=upper,
        kept=kept,
        lower_reason=np.full(len(kept), ""),
        upper_reason=upper_reason,
    )
    choke_price = model.response.curve_today.choke_price()
    ends_below_cost = may_move & (choke_price <= supply.unit_cost)
    limits = replace(
        limits,
        lower=np.where(ends_below_cost, choke_price, limits.lower),
        upper=np.where(ends_below_cost, choke_price, limits.upper),
    )
    limits = limits.below(choke_price, "demand ends")
    limits = limits.above((1 - max_cut / 100) * history.lowest_price, "deepest cut")
    return limits.above(_lowest_price_within_stock(model, limits), "limited by stock")


def often_sold_out(history: History) -> np.ndarray:
    return history.sold_out_share >= _OFTEN_SOLD_OUT


def _price_to_keep(history: History, unit_cost: np.ndarray) -> np.ndarray:
    """The present price; but an offer below cost ends, in place of having its product dropped."""
    usual = np.median(history.prices, axis=0)
    is_loss_leader = (history.present_price <= unit_cost) & (unit_cost < usual)
    return np.where(is_loss_leader, usual, history.present_price)


def _lowest_price_within_stock(model: PooledModel, limits: Limits) -> np.ndarray:
    """A cut earns nothing from demand that the stock cannot meet. The best weeks show what it can."""
    history = model.history
    prices = np.linspace(np.minimum(limits.lower, limits.kept), limits.kept)
    good_week = model.own_demand_at(np.maximum(prices, _LEAST_MARGIN * history.present_price))
    good_week *= np.exp(np.sqrt(model.forecast.noise))
    lowest = np.zeros(len(history.products))
    for product in np.flatnonzero(often_sold_out(history)):
        stock = np.nanquantile(history.rates[:, product], 1 - _OFTEN_SOLD_OUT)
        within = good_week[:, product] <= stock
        lowest[product] = prices[within, product].min(initial=limits.kept[product])
    return lowest
