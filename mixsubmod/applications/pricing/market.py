"""A demand model with costs, as a problem to solve and as a price list to read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.files.options import counted, listed, warn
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
        matrix, linear, _ = self._loss()
        factor = np.linalg.cholesky(matrix[np.ix_(group, group)], upper=True)
        target = np.linalg.solve(factor.T, -linear[group] / 2)
        best = lsq_linear(factor, target, (0, headroom[group]), method="bvls")
        return max(float(target @ target - 2 * best.cost), 0.0)

    def price_list(self, x: np.ndarray) -> PriceList:
        """Read a solution, with a warning where the linear model is not to be trusted."""
        model, stocked, price = self.model, x != 0, self.floor + x
        demand = model.demand(price)
        far = (price > (1 + FAR) * model.highest_price) | (price < (1 - FAR) * model.lowest_price)
        for doubtful, complaint in (
            (demand < 0, "Predicted demand is negative"),
            (far, f"The price lies over {FAR:.0%} outside those seen"),
        ):
            if codes := [model.products[index] for index in np.flatnonzero(doubtful & stocked)]:
                warn(
                    f"{complaint} for {counted(len(codes), 'product')}: {listed(codes, 6)}. "
                    "Price ceilings keep the model nearer to its data."
                )
        demand = np.where(stocked, demand, 0.0)
        profit = np.where(stocked, (price - self.unit_cost) * demand, 0.0)
        return PriceList(stocked, np.where(stocked, price, np.nan), demand, profit)

    def _headroom(self) -> np.ndarray:
        return np.maximum(self.ceiling - self.floor, 0.0)

    def _loss(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Minus the profit (x + margin)'(βx + demand at the floor), as Q, p and a constant."""
        slopes, margin = self.model.slopes, self.floor - self.unit_cost
        at_floor = self.model.demand(self.floor)
        return -(slopes + slopes.T) / 2, -(at_floor + slopes.T @ margin), -float(margin @ at_floor)
