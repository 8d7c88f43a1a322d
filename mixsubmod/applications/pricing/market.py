"""A demand model with costs, as a problem to solve and as a price list to read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.naming import codes_where, named
from mixsubmod.files.options import counted, warn
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Groups
from mixsubmod.model.problem import Problem

UNIT_COST_SHARE = 0.4  # of the highest weekly price, as the paper's authors take it
FAR = 0.25  # a price this far beyond those seen is an extrapolation


class PriceList(NamedTuple):
    """Per product and week, before start-up costs. A product that is not stocked has no price."""

    stocked: np.ndarray
    price: np.ndarray
    demand: np.ndarray
    profit: np.ndarray


class _Loss(NamedTuple):
    """Minus the profit is x'Qx + p'x + constant."""

    Q: np.ndarray
    p: np.ndarray
    constant: float


@dataclass(frozen=True, eq=False)
class Market:
    """The unknown is x = price - floor, and a product with x = 0 is not stocked."""

    model: DemandModel
    unit_cost: np.ndarray
    floor: np.ndarray
    ceiling: np.ndarray

    def problem(self, groups: list[list[int]], startup_costs: np.ndarray) -> Problem:
        """Minimise start-up costs less profit."""
        return Problem(Quadratic(*self._loss()), Groups(groups, startup_costs), upper=self._headroom())

    def stand_alone_profit(self, group: list[int]) -> float:
        """The most that a group adds to the profit when nothing else is stocked."""
        headroom = self._headroom()
        group = [index for index in group if headroom[index] > 0]
        if not group:
            return 0.0
        loss = self._loss()
        factor = np.linalg.cholesky(loss.Q[np.ix_(group, group)], upper=True)
        target = np.linalg.solve(factor.T, -loss.p[group] / 2)
        best = lsq_linear(factor, target, (0, headroom[group]), method="bvls")
        return max(float(target @ target - 2 * best.cost), 0.0)

    def price_list(self, x: np.ndarray) -> PriceList:
        """Read a solution, with a warning where the linear model is not to be trusted."""
        model = self.model
        stocked = x != 0
        price = self.floor + x
        demand = model.demand(price)
        far = (price > (1 + FAR) * model.highest_price) | (price < (1 - FAR) * model.lowest_price)
        self._warn_of(stocked & (demand < 0), "Predicted demand is negative")
        self._warn_of(stocked & far, f"The price lies over {FAR:.0%} outside those seen")
        demand = np.where(stocked, demand, 0.0)
        profit = np.where(stocked, (price - self.unit_cost) * demand, 0.0)
        return PriceList(stocked, np.where(stocked, price, np.nan), demand, profit)

    def _warn_of(self, doubtful: np.ndarray, complaint: str) -> None:
        codes = codes_where(self.model.products, doubtful)
        if codes:
            warn(
                f"{complaint} for {counted(len(codes), 'product')}: {named(codes)}. "
                "Price ceilings keep the model nearer to its data."
            )

    def _headroom(self) -> np.ndarray:
        return np.maximum(self.ceiling - self.floor, 0.0)

    def _loss(self) -> _Loss:
        """Minus the profit (x + margin)'(βx + demand at the floor)."""
        slopes = self.model.slopes
        margin = self.floor - self.unit_cost
        at_floor = self.model.demand(self.floor)
        return _Loss(
            Q=-(slopes + slopes.T) / 2, p=-(at_floor + slopes.T @ margin), constant=-float(margin @ at_floor)
        )
