"""The paper's fit: from raw sales to a linear demand model that has been tested on held-out weeks."""

from functools import partial

import numpy as np
import pandas as pd

from mixsubmod.applications.pricing.cleaning import clean_or_refuse
from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.naming import codes_where, named
from mixsubmod.applications.pricing.ridge import fit_slopes
from mixsubmod.applications.pricing.scoring import (
    Errors,
    Forecasts,
    ForwardTest,
    every_fifth,
    forward_test,
    rms,
)
from mixsubmod.applications.pricing.weekly import weekly_sales
from mixsubmod.files.options import counted
from mixsubmod.model.errors import InputError

MAX_PRODUCTS = 200  # the fit has a variable for every pair


def require_fittable(top: int) -> None:
    if top > MAX_PRODUCTS:
        raise InputError(f"A demand model holds at most {MAX_PRODUCTS} products, not {top:,}.")


def fit_demand(name: str, sales: pd.DataFrame, top: int) -> DemandModel:
    """Clean, sum by week, and fit the `top` products. `name` is the file's, for messages."""
    require_fittable(top)
    cleaned = clean_or_refuse(name, sales)
    weekly = weekly_sales(name, cleaned.sales, top)
    prices = weekly.prices
    quantities = weekly.quantities
    held_out = held_out_errors(prices, quantities)
    slopes = fit_slopes(prices, quantities)

    warnings = list(weekly.remarks.warnings)
    if forced := codes_where(weekly.products, slopes.forced):
        warnings.append(
            f"The sales of {counted(len(forced), 'product')} hardly fall as the price rises, so the data do "
            f"not tell their best price: {named(forced)}."
        )
    if held_out.of_fit >= held_out.of_mean:
        warnings.append("The demand model predicts held-out weeks no better than the mean does.")
    return DemandModel(
        products=weekly.products,
        slopes=slopes.values,
        mean_demand=quantities.mean(axis=0),
        mean_price=prices.mean(axis=0),
        lowest_price=prices.min(axis=0),
        highest_price=prices.max(axis=0),
        rows=len(sales),
        weeks=len(prices),
        ridge=slopes.ridge,
        held_out_error=held_out.of_fit,
        held_out_error_of_mean=held_out.of_mean,
        dropped=cleaned.dropped,
        notes=cleaned.notes + weekly.remarks.notes,
        warnings=warnings,
    )


def held_out_errors(prices: np.ndarray, quantities: np.ndarray) -> Errors:
    """Root-mean-square errors on every fifth week, of a fit to the other weeks and of their mean."""
    held = every_fifth(len(prices))
    forecasts = _forecasts(prices, quantities, ~held, held)
    actual = quantities[held]
    return Errors(rms(actual - forecasts.with_prices), rms(actual - forecasts.without_prices))


def forward_errors(name: str, sales: pd.DataFrame, top: int) -> ForwardTest:
    """The forward test of this fit. Without prices, it predicts the mean."""
    weekly = weekly_sales(name, clean_or_refuse(name, sales).sales, top)
    return forward_test(weekly.quantities, partial(_forecasts, weekly.prices, weekly.quantities))


def _forecasts(
    prices: np.ndarray, quantities: np.ndarray, fitted: slice | np.ndarray, tested: slice | np.ndarray
) -> Forecasts:
    slopes = fit_slopes(prices[fitted], quantities[fitted]).values
    explained = (prices[tested] - prices[fitted].mean(axis=0)) @ slopes.T
    mean = np.broadcast_to(quantities[fitted].mean(axis=0), explained.shape)
    return Forecasts(with_prices=mean + explained, without_prices=mean)
