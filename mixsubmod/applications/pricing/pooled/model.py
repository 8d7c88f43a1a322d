"""The pooled fit: from raw sales to a demand model that has been tested on later weeks."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.cleaning import clean_or_refuse
from mixsubmod.applications.pricing.pooled.curve import Curve, flat_curve
from mixsubmod.applications.pricing.pooled.forecast import Forecast, fit_forecast
from mixsubmod.applications.pricing.pooled.history import History, weekly_history
from mixsubmod.applications.pricing.pooled.lost_sales import with_lost_sales
from mixsubmod.applications.pricing.pooled.response import Response, fit_response
from mixsubmod.applications.pricing.scoring import (
    Errors,
    Forecasts,
    ForwardTest,
    every_fifth,
    forward_test,
    rms,
)
from mixsubmod.applications.pricing.weekly import Remarks

_TINY = 1e-9  # units


@dataclass(frozen=True, kw_only=True, eq=False)
class PooledModel:
    history: History
    response: Response
    forecast: Forecast
    demand: np.ndarray  # in the coming week, at the present prices
    forward: ForwardTest
    dropped: dict[str, int]
    remarks: Remarks

    def demand_at(self, prices: np.ndarray, curve: Curve) -> np.ndarray:
        """Today's lasting demand."""
        return self.demand * np.exp(curve.log_demand(prices) - curve.log_demand(self.history.present_price))

    def own_demand_at(self, prices: np.ndarray) -> np.ndarray:
        """Each product's demand at its own price, with the others at their present ones."""
        return self.demand_at(prices, self.response.curve_today.without_cross_effects())

    def sales_at_todays_level(self) -> np.ndarray:
        """By week and product, with all but the lasting effect of the product's own price taken out."""
        expected = np.maximum(self.forecast.within(), _TINY)
        return self.history.quantities / expected * self.own_demand_at(self.history.prices)


def fit_pooled(name: str, sales: pd.DataFrame, top: int) -> PooledModel:
    """Clean, sum by week, and fit the `top` products. `name` is the file's, for messages."""
    cleaned = clean_or_refuse(name, sales)
    remarks = Remarks(notes=cleaned.notes)
    history = weekly_history(name, cleaned.sales, top, remarks)
    response, forecast = _fit(history)
    return PooledModel(
        history=history,
        response=response,
        forecast=forecast,
        demand=forecast.today(),
        forward=forward_test(history.quantities, partial(_forecasts, history)),
        dropped=cleaned.dropped,
        remarks=remarks,
    )


def held_out_errors(history: History) -> Errors:
    """On every fifth week, of a fit to the other weeks and of their mean."""
    held = every_fifth(len(history.times))
    rest = replace(history, quantities=np.where(held[:, None], np.nan, history.quantities))
    _, forecast = _fit(rest)
    predicted = _within_stock(forecast.within(), history)[held]
    actual = history.quantities[held]
    return Errors(rms(predicted - actual), rms(np.nanmean(rest.quantities, axis=0) - actual))


def _fit(history: History) -> tuple[Response, Forecast]:
    demanded = with_lost_sales(history)
    response = fit_response(demanded)
    return response, fit_forecast(demanded, response.curve, response.rebound)


def _forecasts(history: History, past: slice, future: slice) -> Forecasts:
    """Every choice of the fit is made again, from the past weeks alone."""
    known = history.during(past)
    coming = history.during(future)
    response, forecast = _fit(known)
    flat = fit_forecast(forecast.history, flat_curve(known.mean_price), np.zeros_like(response.rebound))
    return Forecasts(
        with_prices=_within_stock(forecast.ahead(coming), coming),
        without_prices=_within_stock(flat.ahead(coming), coming),
    )


def _within_stock(demand: np.ndarray, span: History) -> np.ndarray:
    """A sold-out week does not contradict a forecast above what it sold."""
    return np.where(span.sold_out, np.minimum(demand, span.quantities), demand)
