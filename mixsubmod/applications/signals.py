"""Denoise a user's series or image: settings chosen from the data, and the bursts in the answer."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses import Denoising
from mixsubmod.model.penalties import Cardinality, Intervals
from mixsubmod.model.problem import Problem

SMOOTHNESS_RANGE = {1: (0.1, 2.0), 2: (0.1, 0.5)}  # by dimension; more would blur the edges of bursts


class Bursts(NamedTuple):
    """Indices of the first, last and largest entry of each run of nonzero entries."""

    starts: np.ndarray
    ends: np.ndarray
    peaks: np.ndarray


def signal_problem(y: np.ndarray, smoothness: float, penalty: float, signed: bool) -> Problem:
    """`Intervals` for a series and `Cardinality` for an image. NaN marks a gap."""
    gaps = np.isnan(y)
    loss = Denoising(y, smoothness, observed=~gaps if gaps.any() else None)
    charge = Intervals(penalty) if y.ndim == 1 else Cardinality(penalty)
    return Problem(loss, charge, lower=-np.inf if signed else 0.0)


def default_smoothness(y: np.ndarray) -> float:
    """The best weight for a random walk seen through noise: noise variance over twice the step variance.

    Successive differences of such a signal have covariance -noise, and variance step + 2 noise.
    """
    low, high = SMOOTHNESS_RANGE[y.ndim]
    steps = np.diff(y)
    products = _known(steps[..., 1:] * steps[..., :-1])
    if not products.any():
        return low
    noise = -products.mean()
    step = np.mean(_known(steps) ** 2) - 2 * noise
    return rounded(float(np.clip(noise / (2 * step), low, high)) if step > 0 else high)


def default_penalty(y: np.ndarray, smoothness: float) -> float:
    """What a lone sample earns at the height that the largest of n noise samples reaches.

    An image's background is seldom zero, so there it is at least what a flat patch earns per pixel when it
    stands three noise deviations above the median.
    """
    noise = noise_level(y)
    penalty = noise**2 * np.log(max(y.size, 2)) / (1 + 4 * y.ndim * smoothness)
    if y.ndim == 2:
        penalty = max(penalty, (abs(np.nanmedian(y)) + 3 * noise) ** 2 / 2)
    return rounded(float(penalty))


def noise_level(y: np.ndarray) -> float:
    """A standard deviation from the differences of neighbours, which bursts hardly disturb."""
    steps = np.abs(_known(np.diff(y)))
    if not steps.size:
        return 0.0
    # With many exact repeats, as in rainfall, the median says nothing about the rest.
    deviation = np.median(steps) / 0.6745 if np.mean(steps == 0) < 0.25 else steps.mean() / 0.7979
    return float(deviation / np.sqrt(2))


def find_bursts(x: np.ndarray) -> Bursts:
    edges = np.diff(np.r_[0, x != 0, 0])
    starts, ends = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) - 1
    if not starts.size:
        return Bursts(starts, ends, starts)
    size = np.abs(x)
    tops = np.repeat(np.maximum.reduceat(size, starts), np.diff(np.r_[starts, len(x)]))
    at_top = starts[0] + np.flatnonzero(size[starts[0] :] == tops)
    return Bursts(starts, ends, at_top[np.searchsorted(at_top, starts)])


def largest_burst_share(x: np.ndarray) -> float:
    """The share of the samples in the largest connected set of nonzero entries."""
    from scipy import ndimage

    return float(np.bincount(ndimage.label(x != 0)[0].ravel())[1:].max(initial=0) / x.size)


def rounded(value: float) -> float:
    """Three significant digits, so that passing the printed value gives the same answer."""
    return float(f"{value:.3g}")


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]
