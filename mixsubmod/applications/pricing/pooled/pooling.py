"""Let each product's estimate borrow from the others', in a normal hierarchical model."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

_SPREADS = np.geomspace(0.02, 5, 40)[:, None]  # in units of `scale`


class Pooled(NamedTuple):
    """NaN throughout if no product has an estimate."""

    mean: np.ndarray
    error: np.ndarray  # the standard error
    shared_error: np.ndarray  # the part of it that comes from the mean of all products


def pool(estimates: np.ndarray, variances: np.ndarray, scale: float) -> Pooled:
    """The posterior, if true values are N(μ, τ²), μ has a flat prior, and τ a half-Cauchy of this `scale`.

    A product whose variance is infinite gets the distribution of a new product.
    """
    known = np.isfinite(variances)
    if not known.any():
        return Pooled(*np.full((3, len(estimates)), np.nan))
    between = (scale * _SPREADS) ** 2
    precision = 1 / (variances + between)
    total = precision.sum(axis=1, keepdims=True)
    centre = (precision * estimates).sum(axis=1, keepdims=True) / total
    misfit = precision * (estimates - centre) ** 2
    deviance = (misfit[:, known] - np.log(precision[:, known])).sum(axis=1, keepdims=True) + np.log(total)
    weights = np.exp((deviance.min() - deviance) / 2) * _SPREADS / (1 + _SPREADS**2)
    weights /= weights.sum()

    own_share = between * precision
    means = centre + own_share * (estimates - centre)
    mean = (weights * means).sum(axis=0)
    shared = (weights * (1 - own_share) ** 2 / total).sum(axis=0)
    alone = (weights * ((1 - own_share) * between + (means - mean) ** 2)).sum(axis=0)
    return Pooled(mean, np.sqrt(shared + alone), np.sqrt(shared))


def p_value(estimates: np.ndarray, variances: np.ndarray) -> float:
    """Against all true values being zero: the smaller of a test of their mean and of their sizes, doubled."""
    known = np.isfinite(variances)
    if not known.any():
        return 1.0
    estimates, precision = estimates[known], 1 / variances[known]
    of_mean = 2 * ndtr(-abs(precision @ estimates) / np.sqrt(precision.sum()))
    return float(2 * min(of_mean, chdtrc(known.sum(), precision @ estimates**2)))
