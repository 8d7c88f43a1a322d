"""The best prices under the fitted curve, and the linear demand that the exact solver gets."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.market import Market
from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.limits import Limits
from mixsubmod.applications.pricing.pooled.model import PooledModel

_LEAST_CURVATURE = 0.05  # the smallest eigenvalue of Q, scaled to a unit diagonal
_CROSS_SHARES = np.linspace(1, 0, 11)  # by which cross effects are scaled, in turn
_TO_FULL_PRECISION = {"ftol": 1e-15, "gtol": 1e-12}
_ROUNDING = 1e-9  # relative for prices, and in units for demand


class Tangent(NamedTuple):
    market: Market
    curve: Curve
    prices: np.ndarray  # where the line meets the curve, and the best under both


def sellable(model: PooledModel, cost: np.ndarray, limits: Limits) -> np.ndarray:
    return (limits.upper > cost) & (model.demand > 0)


def best_prices(model: PooledModel, curve: Curve, cost: np.ndarray, limits: Limits) -> np.ndarray:
    """With every product stocked that can earn a margin. The others stay at their present prices."""
    present = model.history.present_price
    on_sale = sellable(model, cost, limits)
    lower = np.where(on_sale, limits.lower, present)
    upper = np.where(on_sale, limits.upper, present)
    if (lower == upper).all():
        return upper
    revenue = model.demand @ present

    def loss_and_gradient(log_ratios: np.ndarray) -> tuple[float, np.ndarray]:
        prices = present * np.exp(log_ratios)
        units = on_sale * model.demand_at(prices, curve) / revenue
        profits = (prices - cost) * units
        return -float(profits.sum()), -(prices * units + profits @ curve.elasticities(prices))

    bounds = np.log(np.c_[lower, upper] / present[:, None])
    start = np.clip(0.0, *bounds.T)
    best = minimize(loss_and_gradient, start, jac=True, bounds=bounds, options=_TO_FULL_PRECISION)
    prices = present * np.exp(best.x)
    for limit in (lower, upper):
        prices = np.where(np.isclose(prices, limit, rtol=_ROUNDING, atol=0), limit, prices)
    return prices


def concave_tangent(model: PooledModel, curve: Curve, cost: np.ndarray, limits: Limits) -> Tangent:
    """The tangent, with cross effects scaled down as far as a concave profit needs."""
    for share in _CROSS_SHARES:
        tangent = _tangent(model, replace(curve, cross=share * curve.cross), cost, limits)
        if _is_concave(tangent.market.model.slopes):
            break
    return tangent


def _tangent(model: PooledModel, curve: Curve, cost: np.ndarray, limits: Limits) -> Tangent:
    """The tangent is taken at the curve's best prices: at the present ones it would understate every move.

    Each own slope is the one that makes the profit level there. Within the limits, that is the curve's slope.
    At a limit, it turns the line so that the solver stops at that limit too.
    """
    history = model.history
    on_sale = sellable(model, cost, limits)
    prices = best_prices(model, curve, cost, limits)
    units = np.maximum(model.demand_at(prices, curve), _ROUNDING)
    margin = np.where(on_sale, prices - cost, prices)
    slopes = curve.cross * units[:, None] / prices
    np.fill_diagonal(slopes, -(units + margin @ slopes) / margin)
    line = DemandModel(
        products=history.products,
        slopes=slopes,
        mean_demand=units,
        mean_price=prices,
        lowest_price=history.lowest_price,
        highest_price=history.highest_price,
    )
    market = Market(line, unit_cost=cost, floor=cost, ceiling=np.where(on_sale, limits.upper, cost))
    return Tangent(market, curve, prices)


def _is_concave(slopes: np.ndarray) -> bool:
    own = -np.diag(slopes)
    if (own <= 0).any():
        return False
    scaled = -(slopes + slopes.T) / 2 / np.sqrt(np.outer(own, own))
    return bool(np.linalg.eigvalsh(scaled)[0] >= _LEAST_CURVATURE)
