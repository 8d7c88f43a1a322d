"""Let each product's estimate borrow from the others', in a normal hierarchical model."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from mixsubmod.applications.pricing.pooled.level import Z95, Estimate

_SPREADS = np.geomspace(0.02, 5, 40)[:, None]  # the grid over which τ is integrated, in units of `scale`


class Pooled(NamedTuple):
    """NaN throughout if no product has an estimate."""

    mean: np.ndarray
    error: np.ndarray  # the standard error
    shared_error: np.ndarray  # the part of it that comes from the mean of all products

    @property
    def low(self) -> np.ndarray:
        return self.mean - Z95 * self.error

    @property
    def high(self) -> np.ndarray:
        return self.mean + Z95 * self.error

    def with_shared_error(self, more: float) -> "Pooled":
        return Pooled(self.mean, np.hypot(self.error, more), np.hypot(self.shared_error, more))


def pool(estimate: Estimate, scale: float) -> Pooled:
    """The posterior, if true values are N(μ, τ²), μ has a flat prior, and τ a half-Cauchy of this `scale`.

    A product whose variance is infinite gets the distribution of a new product.
    """
    values, variances = estimate
    known = np.isfinite(variances)
    if not known.any():
        unknown = np.full(len(values), np.nan)
        return Pooled(unknown, unknown, unknown)

    # The first axis is τ.
    between = (scale * _SPREADS) ** 2
    precision = 1 / (variances + between)
    total = precision.sum(axis=1, keepdims=True)
    centre = (precision * values).sum(axis=1, keepdims=True) / total
    misfit = precision * (values - centre) ** 2
    deviance = (misfit[:, known] - np.log(precision[:, known])).sum(axis=1, keepdims=True) + np.log(total)
    prior = _SPREADS / (1 + _SPREADS**2)  # the density of log τ
    weights = prior * np.exp((deviance.min() - deviance) / 2)
    weights /= weights.sum()

    own_share = between * precision
    means = centre + own_share * (values - centre)
    mean = (weights * means).sum(axis=0)
    shared = (weights * (1 - own_share) ** 2 / total).sum(axis=0)
    alone = (weights * ((1 - own_share) * between + (means - mean) ** 2)).sum(axis=0)
    return Pooled(mean, np.sqrt(shared + alone), np.sqrt(shared))


def p_value(estimate: Estimate) -> float:
    """Against all true values being zero: the smaller of a test of their mean and of their sizes, doubled."""
    known = np.isfinite(estimate.variances)
    if not known.any():
        return 1.0
    values = estimate.values[known]
    precision = 1 / estimate.variances[known]
    of_mean = 2 * ndtr(-abs(precision @ values) / np.sqrt(precision.sum()))
    of_sizes = chdtrc(known.sum(), precision @ values**2)
    return float(2 * min(of_mean, of_sizes))
