"""What a change of prices may earn, under the fit and under draws of everything that it estimated."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.model import PooledModel
from mixsubmod.applications.pricing.pooled.response import SHAPES

_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Outlook:
    """Weekly profits before start-up costs, with the `stocked` products on sale."""

    model: PooledModel
    curve: Curve
    cost: np.ndarray
    stocked: np.ndarray

    def profits(self, prices: np.ndarray) -> np.ndarray:
        """By product."""
        return self.stocked * (prices - self.cost) * self.model.demand_at(prices, self.curve)

    def possible_gains(self, prices: np.ndarray, before: np.ndarray) -> np.ndarray:
        """By draw, against the same products at the prices `before`."""
        return self._possible_profits(prices, self.stocked) - self._possible_profits(before, self.stocked)

    def possible_changes(self, prices: np.ndarray) -> np.ndarray:
        """By draw, against stocking everything at the present prices."""
        today = self._possible_profits(self.model.history.present_price, np.ones_like(self.stocked))
        return self._possible_profits(prices, self.stocked) - today

    def _possible_profits(self, prices: np.ndarray, stocked: np.ndarray) -> np.ndarray:
        """Every call makes the same draws, so that two price lists can be compared."""
        random = np.random.default_rng(0)
        present = self.model.history.present_price
        size = (_DRAWS, len(prices))
        curves = self._drawn_curves(random)
        growth = curves.log_demand(prices) - curves.log_demand(present)

        cross_error = self.model.response.cross_error * (self.curve.cross != 0)[:, None]
        by_term = cross_error @ np.log(prices / present)
        # The first term may be the index, whose error all products share.
        growth += by_term[:, :1].sum(axis=1) * random.normal(size=(_DRAWS, 1))
        growth += np.linalg.norm(by_term[:, 1:], axis=1) * random.normal(size=size)
        growth += self.model.forecast.level_error * random.normal(size=size)
        # A season or a holiday may move all levels at once.
        growth += self.model.forecast.level_error * random.normal(size=(_DRAWS, 1))
        return (stocked * (prices - self.cost) * self.model.demand * np.exp(growth)).sum(axis=1)

    def _drawn_curves(self, random: np.random.Generator) -> Curve:
        response = self.model.response
        error = np.where(response.evidence, response.scale_today * response.lasting.error, 0.0)
        shared = np.where(response.evidence, response.scale_today * response.lasting.shared_error, 0.0)
        own = np.sqrt(np.maximum(error**2 - shared**2, 0))
        elasticity = self.curve.elasticity + shared * random.normal(size=(_DRAWS, 1))
        elasticity += own * random.normal(size=elasticity.shape)
        shape = random.choice(SHAPES, (_DRAWS, 1), p=response.shape_weights)
        return replace(self.curve, elasticity=np.minimum(elasticity, 0.0), shape=shape)
