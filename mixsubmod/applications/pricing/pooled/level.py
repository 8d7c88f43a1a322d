"""Regression with a moving level, for all products at once.

    y_t = level_t + x_t'b + noise_t,    level_t = level_(t-1) + step_t

A Kalman filter turns each series into its scaled one-week forecast errors, on which least squares is exact.
The *drift* is the variance of a week's step over that of the noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mixsubmod.applications.pricing.pooled.history import History

UPPER_TAIL = 0.975  # of a 95% interval
Z95 = float(ndtri(UPPER_TAIL))
RIDGE = 1e-8  # gives a column that says nothing a huge variance, in place of a singular matrix
LEAST_NOISE = 1e-3  # a standard deviation of log demand, so that exact data divide by no zero
_DRIFTS = np.logspace(-3.5, 1.5, 11)  # from a fixed level to a pure random walk
_LEAST_FREEDOM = 4  # with fewer, the noise itself is unknown
_MOST_FROM_RIDGE = 1e-3  # the share of a coefficient's precision that the ridge may supply
_MOST_LEVERAGE = 0.9  # keeps a week that is fitted exactly from dividing by zero
# Sold-out weeks are estimates. They leave fewer weeks, a narrower range of prices, and too little noise,
# each roughly in proportion to the share of weeks in stock.
_SOLD_OUT_POWER = 3


class Estimate(NamedTuple):
    """By product. A variance is infinite where the weeks cannot tell the value."""

    values: np.ndarray
    variances: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        """Of the products, in the mean for the shop."""
        precision = 1 / self.variances
        return precision / precision.sum() if precision.any() else precision

    @property
    def shop_mean(self) -> float:
        return float(self.weights @ self.values)


class Filtered(NamedTuple):
    errors: np.ndarray  # scaled forecast errors: products by drifts by weeks by columns
    log_variance: np.ndarray  # their summed log variances: products by drifts


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelFit:
    """The first axis is the product. All but the first two fields are those of the likeliest drift."""

    coefficients: np.ndarray
    covariance: np.ndarray
    drift: np.ndarray
    noise: np.ndarray  # its variance
    freedom: np.ndarray  # residual degrees of freedom
    columns: np.ndarray  # filtered
    residuals: np.ndarray  # filtered
    inverse_gram: np.ndarray

    def estimate(self, *columns: int) -> Estimate:
        """The sum of these columns' coefficients. Under its variances, a normal 95% interval is Student's."""
        chosen = self._indicator(columns)
        spread = self.inverse_gram @ chosen @ chosen
        variances = self.covariance @ chosen @ chosen
        variances *= self._excess_variance(chosen, spread)
        variances *= (stdtrit(self.freedom, UPPER_TAIL) / Z95) ** 2
        is_known = (self.freedom >= _LEAST_FREEDOM) & (RIDGE * spread <= _MOST_FROM_RIDGE)
        return Estimate(self.coefficients @ chosen, np.where(is_known, variances, np.inf))

    def shared_error(self, *columns: int) -> float:
        """The error that `estimate` has in common for all products, since one week's surprise hits many."""
        by_product = self._influence @ self._indicator(columns) * self.residuals
        by_product *= self.estimate(*columns).weights[:, None]
        covariances = (by_product.sum(axis=0) ** 2).sum() - (by_product**2).sum()
        return float(np.sqrt(max(covariances, 0.0)))

    def _indicator(self, columns: tuple[int, ...]) -> np.ndarray:
        chosen = np.zeros(self.coefficients.shape[1])
        chosen[list(columns)] = 1.0
        return chosen

    def _excess_variance(self, chosen: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """The sandwich variance (HC2) over the plain one, if larger: weeks on offer are often noisier."""
        sandwich = ((self._influence @ chosen) ** 2 * self._squared_errors).sum(axis=1)
        return np.maximum(sandwich / (self.noise * spread), 1.0)

    @cached_property
    def _influence(self) -> np.ndarray:
        return self.columns @ self.inverse_gram

    @cached_property
    def _squared_errors(self) -> np.ndarray:
        leverage = (self._influence * self.columns).sum(axis=2)
        return self.residuals**2 / (1 - np.minimum(leverage, _MOST_LEVERAGE))


@dataclass(frozen=True, eq=False)
class Regression:
    """Filtered once under every drift, so that a fit with fewer columns costs little."""

    history: History
    columns: np.ndarray
    series: Filtered  # the columns, and last the target

    def without(self, *columns: int) -> "Regression":
        errors = np.delete(self.series.errors, list(columns), axis=-1)
        kept = np.delete(self.columns, list(columns), axis=-1)
        return replace(self, columns=kept, series=self.series._replace(errors=errors))

    def fit(self) -> LevelFit:
        """Coefficients and covariances are averaged over the drifts, weighted by restricted likelihood."""
        columns = self.series.errors[..., :-1]
        target = self.series.errors[..., -1:]
        width = columns.shape[-1]
        gram = columns.mT @ columns + RIDGE * np.eye(width)
        inverse = np.linalg.inv(gram)
        coefficients = inverse @ (columns.mT @ target)
        residuals = (target - columns @ coefficients)[..., 0]

        rank = np.rint(width - RIDGE * np.trace(inverse[:, 0], axis1=1, axis2=2))
        freedom = np.maximum(self.history.sold.sum(axis=0) - 1 - rank, 1)
        noise = np.maximum((residuals**2).sum(axis=2) / freedom[:, None], LEAST_NOISE**2 / (1 + _DRIFTS))
        deviance = freedom[:, None] * np.log(noise) + self.series.log_variance + np.linalg.slogdet(gram)[1]
        weights = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2)
        weights = (weights / weights.sum(axis=1, keepdims=True))[..., None, None]

        mean = (weights * coefficients).sum(axis=1, keepdims=True)
        scatter = coefficients - mean
        covariance = (weights * (noise[..., None, None] * inverse + scatter @ scatter.mT)).sum(axis=1)
        in_stock = np.maximum(1 - self.history.sold_out_share, 1 / len(self.history.times))
        likeliest = deviance.argmin(axis=1)
        best = np.arange(len(likeliest)), likeliest
        return LevelFit(
            coefficients=mean[:, 0, :, 0],
            covariance=covariance / in_stock[:, None, None] ** _SOLD_OUT_POWER,
            drift=_DRIFTS[likeliest],
            noise=noise[best],
            freedom=freedom,
            columns=columns[best],
            residuals=residuals[best],
            inverse_gram=inverse[best],
        )


def regression(history: History, target: np.ndarray, columns: np.ndarray) -> Regression:
    """Of `target` (weeks by products) on `columns` (weeks by products by columns), in weeks with sales."""
    drifts = np.tile(_DRIFTS, (len(history.products), 1))
    series = filtered(np.dstack([columns, target]), history.sold, history.times, drifts)
    return Regression(history, columns, series)


def regress(history: History, target: np.ndarray, columns: np.ndarray) -> LevelFit:
    return regression(history, target, columns).fit()


def filtered_like(fit: LevelFit, history: History, values: np.ndarray) -> np.ndarray:
    """More columns, filtered as those of `fit` are: products by weeks by columns."""
    return filtered(values, history.sold, history.times, fit.drift[:, None]).errors[:, 0]


def filtered(values: np.ndarray, seen: np.ndarray, times: np.ndarray, drifts: np.ndarray) -> Filtered:
    """The Kalman filter. `values` are weeks by products by columns, and `drifts` products by drifts."""
    products, drift_count = drifts.shape
    errors = np.empty((products, drift_count, len(times), values.shape[2]))
    first_seen = values[seen.argmax(axis=0), np.arange(products)]
    level = first_seen[:, None].repeat(drift_count, axis=1)
    variance = np.ones(drifts.shape)  # of the level, in units of the noise
    log_variance = np.zeros(drifts.shape)
    has_started = np.cumsum(seen, axis=0) > seen
    for week, gap in enumerate(np.diff(times, prepend=times[0])):
        variance += gap * drifts * has_started[week, :, None]
        counts = (seen[week] & has_started[week])[:, None]
        surprise = values[week, :, None] - level
        errors[:, :, week] = surprise * (counts / np.sqrt(1 + variance))[..., None]
        log_variance += counts * np.log1p(variance)
        gain = counts * variance / (1 + variance)
        level += gain[..., None] * surprise
        variance *= 1 - gain
    return Filtered(errors, log_variance)


def unexplained(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The residuals of `values` on `columns`, which may repeat each other."""
    return values - columns @ (np.linalg.pinv(columns, rcond=RIDGE) @ values)
