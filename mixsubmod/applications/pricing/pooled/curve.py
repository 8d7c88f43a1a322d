"""Lasting demand as a function of prices, relative to demand at the mean prices."""

from dataclasses import dataclass, replace

import numpy as np

LEAST_SHAPE = 1e-6  # stands for 0, where the formula is 0/0
_LEAST_BASE = 0.02  # of the bracket in the formula, which must stay positive


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """With r = price / mean price, product i's demand is proportional to

        (1 + elasticity_i · (r_i^shape - 1))^(1/shape) · Π_j r_j^cross_ij

    Shape 1 is a straight line, and shape 0 a constant elasticity. The last axis of prices is the product.
    """

    mean_price: np.ndarray
    elasticity: np.ndarray  # at the mean price
    shape: float | np.ndarray
    cross: np.ndarray

    def among(self, linked: np.ndarray) -> "Curve":
        """With cross effects only between the `linked` products."""
        return replace(self, cross=self.cross * np.outer(linked, linked))

    def without_cross_effects(self) -> "Curve":
        return replace(self, cross=np.zeros_like(self.cross))

    def log_demand(self, prices: np.ndarray) -> np.ndarray:
        return self.log_own(prices) + np.log(prices / self.mean_price) @ self.cross.T

    def log_own(self, prices: np.ndarray) -> np.ndarray:
        """The part of `log_demand` that is due to a product's own price."""
        return np.log(self._base(prices)) / self.shape

    def elasticities(self, prices: np.ndarray) -> np.ndarray:
        """The derivative of log demand i by log price j."""
        own = self.elasticity * (prices / self.mean_price) ** self.shape / self._base(prices)
        return self.cross + np.diag(own)

    def choke_price(self) -> np.ndarray:
        """The price beyond which next to nothing sells."""
        with np.errstate(divide="ignore", over="ignore"):
            rise = (1 - _LEAST_BASE) / np.abs(np.minimum(self.elasticity, 0))
            return self.mean_price * (1 + rise) ** (1 / self.shape)

    def _base(self, prices: np.ndarray) -> np.ndarray:
        change = np.expm1(self.shape * np.log(prices / self.mean_price))
        return np.maximum(1 + self.elasticity * change, _LEAST_BASE)


def flat_curve(mean_price: np.ndarray) -> Curve:
    """Demand that ignores all prices."""
    products = len(mean_price)
    return Curve(
        mean_price=mean_price,
        elasticity=np.zeros(products),
        shape=LEAST_SHAPE,
        cross=np.zeros((products, products)),
    )
