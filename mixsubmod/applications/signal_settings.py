"""The settings of denoising, and how they are chosen from the data."""

from typing import NamedTuple

import numpy as np

SMOOTHNESS_RANGE = {1: (0.1, 2.0), 2: (0.1, 0.5)}  # by dimension; more would blur the edges of bursts
# The weight of total variation, in noise deviations, by dimension. It flattens noise and lone outliers.
_VARIATION_WEIGHT = {1: 1.5, 2: 0.7}
# Huber's misfit turns linear at this many noise deviations, which loses 5% of efficiency on normal noise.
_HUBER_DEVIATIONS = 1.345
# The median and the mean of |z|, for a standard normal z.
_MEDIAN_SIZE, _MEAN_SIZE = 0.6745, 0.7979
# With this share of exact repeats, as in rainfall, the median difference says nothing about the rest.
_MANY_REPEATS = 0.25
# A patch of an image is kept if it stands this many noise deviations above the median.
_PATCH_DEVIATIONS = 3
# Up to this median count, the share of zeros tells the background better than the median does.
_FEW_COUNTS = 2


class SignalSettings(NamedTuple):
    """The arguments of `signal_problem` after y. None asks `completed` to choose a number."""

    smoothness: float | None = None
    penalty: float | None = None
    signed: bool = False
    misfit: str = "squared"
    roughness: str = "squared"
    background: float | None = None
    edge_penalty: float | None = None


def completed(y: np.ndarray, given: SignalSettings) -> SignalSettings:
    """With the numbers that are left out chosen from the data.

    The rules are those for the squared misfit. Another misfit is a multiple of that one near its minimum, and
    the smoothness is scaled by as much. The penalty is what that misfit gains at the same height.
    """
    background = given.background
    if background is None and given.misfit == "poisson":
        background = default_background(y)
    signal = y - background if background else y
    if given.misfit == "poisson":
        noise = np.sqrt(background or 1.0)
        variance = max(float(np.nanmean(y)), noise**2)  # bursts are noisier than the background
        scale = 1.0 / variance
    else:
        noise = noise_level(y)
        variance = noise**2
        scale = _MEAN_SIZE / (noise or 1.0) if given.misfit == "absolute" else 1.0

    smoothness = given.smoothness
    if smoothness is None:
        is_smooth = given.roughness == "squared"
        weight = default_smoothness(y) if is_smooth else _VARIATION_WEIGHT[y.ndim] * np.sqrt(variance)
        smoothness = rounded(scale * weight)
    penalty = given.penalty
    if penalty is None:
        height = _least_height(signal, noise, given.roughness, smoothness / scale)
        penalty = rounded(_gain(given.misfit, height, noise))
    return given._replace(smoothness=smoothness, penalty=penalty, background=background)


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


def _least_height(y: np.ndarray, noise: float, roughness: str, smoothness: float) -> float:
    """The height at which a wide, flat burst just pays its charge.

    Under a squared roughness, the charge is what a lone sample earns at the height that the largest of n
    noise samples reaches. Total variation flattens such samples by itself, so one noise deviation is enough.
    An image's background is seldom zero, so there a patch must also stand clear of the median.
    """
    level = abs(float(np.nanmedian(y))) if y.ndim == 2 else 0.0
    if roughness == "absolute":
        return level + noise
    lone = noise * np.sqrt(2 * np.log(max(y.size, 2)) / (1 + 4 * y.ndim * smoothness))
    return float(max(lone, level + _PATCH_DEVIATIONS * noise) if y.ndim == 2 else lone)


def _gain(misfit: str, height: float, noise: float) -> float:
    """About what a sample of this height gains on average over x = 0, in noise of this deviation."""
    if misfit == "poisson":
        background = noise**2
        return float((background + height) * np.log1p(height / background) - height)
    if misfit == "squared" or not noise:
        return height**2 / 2
    # Noise rounds the kink of the absolute misfit into much the shape of Huber's.
    linear_from = noise / _MEAN_SIZE if misfit == "absolute" else _HUBER_DEVIATIONS * noise
    slope = min(height, linear_from)
    return slope * (height - slope / 2) / (linear_from if misfit == "absolute" else 1.0)


def huber_delta(y: np.ndarray) -> float:
    return rounded(_HUBER_DEVIATIONS * (noise_level(y) or 1.0))


def default_background(counts: np.ndarray) -> float:
    """The rate at which most samples count, since bursts are few. A rate r leaves e^-r of them at zero."""
    known = _known(counts)
    median = float(np.median(known))
    share_of_zeros = float(np.mean(known == 0))
    if median > _FEW_COUNTS or not share_of_zeros or (known != np.round(known)).any():
        return rounded(max(median, 0.0))
    return rounded(min(abs(np.log(share_of_zeros)), median + 1))  # a rate is within 1 of its median


def noise_level(y: np.ndarray) -> float:
    """A standard deviation from the differences of neighbours, which bursts hardly disturb."""
    steps = np.abs(_known(np.diff(y)))
    if not steps.size:
        return 0.0
    has_repeats = np.mean(steps == 0) >= _MANY_REPEATS
    deviation = steps.mean() / _MEAN_SIZE if has_repeats else np.median(steps) / _MEDIAN_SIZE
    return float(deviation / np.sqrt(2))


def rounded(value: float) -> float:
    """Three significant digits, so that passing the printed value gives the same answer."""
    return float(f"{value:.3g}")


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]
