"""The linear demand that the exact solver gets: the fitted curve's tangent, at today's level."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.market import Market
from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.model import PooledModel

_DEEPEST_CUT = 0.5  # of the lowest price seen: below it the curve is not followed, since it may rise for ever
_LEAST_CURVATURE = 0.05  # the smallest eigenvalue of Q, scaled to a unit diagonal


def tangent_market(model: PooledModel, curve: Curve, cost: np.ndarray, ceiling: np.ndarray) -> Market:
    """The tangent is taken at the curve's best prices: at the present ones it would understate every move.

    A product without evidence gets the line whose best price is the present one, so that all the solver
    decides is whether to stock it.
    """
    history, evidence = model.history, model.response.evidence
    present = history.present_price
    upper = np.minimum(ceiling, np.where(evidence, curve.choke_price(), present))
    sellable = (upper > cost) & (model.demand > 0)
    upper = np.where(sellable, upper, cost)
    held = np.where(sellable, upper, present)
    lower = np.clip(_DEEPEST_CUT * history.lowest_price, cost, held)
    free = evidence & sellable

    def demand(prices: np.ndarray) -> np.ndarray:
        return model.demand * np.exp(curve.log_demand(prices) - curve.log_demand(present))

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        prices = present * np.exp(logs)
        units = demand(prices) * sellable / (model.demand @ present)
        profits = (prices - cost) * units
        return -float(profits.sum()), -(prices * units + profits @ curve.elasticities(prices))

    prices = held
    if free.any():
        bounds = np.log(np.c_[np.where(free, lower, held), held] / present[:, None])
        start = np.clip(0.0, *bounds.T)
        best = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-12})
        prices = present * np.exp(best.x)

    units = np.maximum(demand(prices), 1e-9)
    slopes = curve.elasticities(prices) * units[:, None] / prices
    np.fill_diagonal(slopes, np.where(free, np.diag(slopes), -units / np.where(sellable, held - cost, held)))
    line = DemandModel(
        products=history.products,
        slopes=slopes,
        mean_demand=units,
        mean_price=prices,
        lowest_price=history.lowest_price,
        highest_price=history.highest_price,
    )
    return Market(line, cost, cost, upper)


def concave_market(
    model: PooledModel, curve: Curve, cost: np.ndarray, ceiling: np.ndarray
) -> tuple[Market, Curve]:
    """The tangent, and its curve, with cross effects scaled down as far as a concave profit needs."""
    for share in np.linspace(1, 0, 11):
        scaled = replace(curve, cross=share * curve.cross)
        market = tangent_market(model, scaled, cost, ceiling)
        slopes = market.model.slopes
        size = np.sqrt(-np.diag(slopes))
        if np.linalg.eigvalsh(-(slopes + slopes.T) / 2 / np.outer(size, size))[0] >= _LEAST_CURVATURE:
            break
    return market, scaled
