"""The pooled fit: from raw sales to a demand model that has been tested on later weeks."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.cleaning import clean_or_refuse
from mixsubmod.applications.pricing.pooled.forecast import Forecast, fit_forecast
from mixsubmod.applications.pricing.pooled.history import History, weekly_history
from mixsubmod.applications.pricing.pooled.response import Response, fit_response
from mixsubmod.applications.pricing.scoring import ForwardTest, every_fifth, forward_test, rms


@dataclass(frozen=True, kw_only=True, eq=False)
class PooledModel:
    history: History
    response: Response
    forecast: Forecast
    demand: np.ndarray  # in the coming week, at the present prices
    forward: ForwardTest
    dropped: dict[str, int]
    notes: list[str]
    warnings: list[str]

    def demand_at(self, prices: np.ndarray) -> np.ndarray:
        """Each product's demand today at its own price, with the others at their present ones."""
        curve = self.response.curve_today
        return self.demand * np.exp(curve.log_own(prices) - curve.log_own(self.history.present_price))

    def weeks_at_todays_level(self) -> np.ndarray:
        """Prices and quantities, by week and product, with all but the product's own price taken out."""
        history = self.history
        expected = np.maximum(self.forecast.within(), 1e-9)
        return np.array([history.prices, history.quantities / expected * self.demand_at(history.prices)])

    def demand_curves(self, advised: np.ndarray) -> list[np.ndarray | None]:
        """Prices and quantities over the prices seen and advised, for each product with evidence."""
        history = self.history
        prices = np.linspace(np.fmin(history.lowest_price, advised), np.fmax(history.highest_price, advised))
        curves = np.array([prices, self.demand_at(prices)])
        return [curves[..., i] if shown else None for i, shown in enumerate(self.response.evidence)]


def fit_pooled(name: str, sales: pd.DataFrame, top: int) -> PooledModel:
    """Clean, sum by week, and fit the `top` products. `name` is the file's, for messages."""
    cleaned = clean_or_refuse(name, sales)
    warnings: list[str] = []
    history = weekly_history(name, cleaned.sales, top, cleaned.notes, warnings)
    response = fit_response(history)
    forecast = fit_forecast(history, response.curve)
    return PooledModel(
        history=history,
        response=response,
        forecast=forecast,
        demand=forecast.today(),
        forward=forward_test(history.quantities, partial(_forecasts, history)),
        dropped=cleaned.dropped,
        notes=cleaned.notes,
        warnings=warnings,
    )


def _forecasts(history: History, past: slice, future: slice) -> tuple[np.ndarray, np.ndarray]:
    """Every choice of the fit is made again, from the past weeks alone."""
    known, coming = history.during(past), history.during(future)
    curve = fit_response(known).curve
    flat = replace(curve, elasticity=0 * curve.elasticity, cross=0 * curve.cross)
    return fit_forecast(known, curve).ahead(coming), fit_forecast(known, flat).ahead(coming)


def held_out_errors(history: History) -> tuple[float, float]:
    """Root-mean-square errors on every fifth week, of a fit to the other weeks and of their mean."""
    held = every_fifth(len(history.weeks))
    rest = replace(history, quantities=np.where(held[:, None], np.nan, history.quantities))
    predicted = fit_forecast(rest, fit_response(rest).curve).within()[held]
    actual = history.quantities[held]
    return rms(predicted - actual), rms(np.nanmean(rest.quantities, axis=0) - actual)
