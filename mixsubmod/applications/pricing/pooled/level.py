"""Regression with a moving level, for all products at once.

    y_t = level_t + x_t'b + noise_t,    level_t = level_(t-1) + step_t

A Kalman filter turns each series into its scaled one-week forecast errors, on which least squares is exact.
The *drift* is the variance of a week's step over that of the noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

Z95 = float(ndtri(0.975))
YEAR = 365.25 / 7
_DRIFTS = np.logspace(-3.5, 1.5, 11)
_RIDGE = 1e-8  # gives a column that says nothing a huge variance, in place of a singular matrix
_LEAST_NOISE = 1e-3
_LEAST_FREEDOM = 4


class LevelFit(NamedTuple):
    """The first axis is the product. `columns` and `residuals` are filtered."""

    coefficients: np.ndarray
    variances: np.ndarray  # infinite where the weeks are too few
    drift: np.ndarray
    noise: np.ndarray  # its variance
    freedom: np.ndarray  # residual degrees of freedom
    columns: np.ndarray
    residuals: np.ndarray

    def estimate(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """A column's coefficients, and variances under which a normal 95% interval is Student's."""
        return self.coefficients[:, column], self.variances[:, column] * (
            stdtrit(self.freedom, 0.975) / Z95
        ) ** 2


def regress(y: np.ndarray, x: np.ndarray, seen: np.ndarray, weeks: np.ndarray) -> LevelFit:
    """Fit `y` (weeks by products) to `x` (weeks by products by columns) where `seen`.

    Coefficients and variances are averaged over the drifts, weighted by their restricted likelihood.
    """
    n, k = x.shape[1:]
    errors, log_scale = filtered(np.dstack([x, y]), seen, weeks, np.tile(_DRIFTS, (n, 1)))
    columns, target = errors[..., :k], errors[..., k:]
    gram = columns.mT @ columns + _RIDGE * np.eye(k)
    inverse = np.linalg.inv(gram)
    coefficients = inverse @ (columns.mT @ target)
    residuals = (target - columns @ coefficients)[..., 0]
    spread = np.diagonal(inverse, axis1=2, axis2=3)
    freedom = seen.sum(axis=0) - 1 - np.rint(k - _RIDGE * spread[:, 0].sum(axis=1))
    divisor = np.maximum(freedom, 1)[:, None]
    noise = np.maximum((residuals**2).sum(axis=2) / divisor, _LEAST_NOISE**2 / (1 + _DRIFTS))
    deviance = divisor * np.log(noise) + log_scale + np.linalg.slogdet(gram)[1]
    weights = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2)
    weights = (weights / weights.sum(axis=1, keepdims=True))[..., None]

    mean = (weights * coefficients[..., 0]).sum(axis=1)
    variances = (weights * (noise[..., None] * spread + (coefficients[..., 0] - mean[:, None]) ** 2)).sum(
        axis=1
    )
    best = np.arange(n), deviance.argmin(axis=1)
    variances *= _excess_variance(columns[best], inverse[best], residuals[best], noise[best])
    variances[(freedom[:, None] < _LEAST_FREEDOM) | (_RIDGE * spread[best] > 1e-3)] = np.inf
    return LevelFit(
        mean, variances, _DRIFTS[best[1]], noise[best], divisor[:, 0], columns[best], residuals[best]
    )


def filtered(
    values: np.ndarray, seen: np.ndarray, weeks: np.ndarray, drifts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Scaled forecast errors, as products by drifts by weeks by columns, and their summed log variances."""
    errors = np.empty((*drifts.shape, len(weeks), values.shape[2]))
    level = values[seen.argmax(axis=0), np.arange(len(drifts))][:, None].repeat(drifts.shape[1], axis=1)
    variance, log_scale = np.ones(drifts.shape), np.zeros(drifts.shape)
    started = np.cumsum(seen, axis=0) > seen
    for week, gap in enumerate(np.diff(weeks, prepend=weeks[0])):
        variance += gap * drifts * started[week, :, None]
        counts = (seen[week] & started[week])[:, None]
        surprise = values[week, :, None] - level
        errors[:, :, week] = surprise * (counts / np.sqrt(1 + variance))[..., None]
        log_scale += counts * np.log1p(variance)
        gain = counts * variance / (1 + variance)
        level += gain[..., None] * surprise
        variance *= 1 - gain
    return errors, log_scale


def has_second_year(weeks: np.ndarray) -> bool:
    """Whether enough of the year has come round again to tell a season from a trend."""
    return bool(np.ptp(weeks) > 1.25 * YEAR and len(weeks) > 26)


def yearly_waves(weeks: np.ndarray, products: int, harmonics: int) -> np.ndarray:
    """Sines and cosines of the time of year, as weeks by products by columns."""
    angles = 2 * np.pi / YEAR * weeks[:, None] * np.arange(1, harmonics + 1)
    return np.c_[np.sin(angles), np.cos(angles)][:, None].repeat(products, axis=1)


def _excess_variance(
    columns: np.ndarray, inverse: np.ndarray, residuals: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """The sandwich variance (HC2) over the plain one, where larger: weeks on offer are often the noisiest."""
    influence = columns @ inverse
    leverage = np.minimum((influence * columns).sum(axis=2), 0.9)
    sandwich = (influence**2 * (residuals**2 / (1 - leverage))[..., None]).sum(axis=1)
    return np.maximum(sandwich / (noise[:, None] * np.diagonal(inverse, axis1=1, axis2=2)), 1.0)
