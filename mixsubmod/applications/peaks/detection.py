"""Solve the denoising model on the prepared data, and turn its support into peaks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.peaks.background import Background
from mixsubmod.applications.peaks.filters import filled, reaching, smoothed, smoothness_for
from mixsubmod.applications.peaks.measuring import measure_picture, measure_series
from mixsubmod.applications.peaks.splitting import split
from mixsubmod.applications.signals import signal_problem
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

Solve = Callable[[Problem], Result]

# By the number of axes:
_LEAST_PROMINENCE = {1: 0.03, 2: 0.25}  # as a share of the height
_MOST_PROMINENCE = {1: 0.9, 2: 0.5}
_FLANK = {1: 0.5, 2: 1.5}  # the noise deviations down to which a peak extends

_PICTURE_FOOT = 0.02  # the share of its height at which a peak ends


class Detection(NamedTuple):
    """`fields` describe the peaks, with places as indices. `labels` numbers each peak's samples from 1."""

    fields: dict[str, np.ndarray]
    labels: np.ndarray
    noise: np.ndarray
    result: Result


def default_threshold(y: np.ndarray, width: float) -> float:
    """Five deviations, and more for data so long that noise would reach five."""
    places = y.size / width if y.ndim == 1 else y.size
    return round(5 + 0.5 * max(float(np.log10(places)) - 4, 0), 1)


def detect(
    y: np.ndarray, axis: np.ndarray | None, background: Background, threshold: float, solve: Solve
) -> Detection:
    """`axis` is None for a picture."""
    # Counts have a longer tail than Gaussian noise; this is Bernstein's allowance for it.
    noise = background.noise + threshold * background.dispersion / 6
    residual, known = y - background.baseline, ~np.isnan(y)
    # Under this penalty a burst opens just before the smoothed data reach the threshold.
    result = solve(
        signal_problem(residual / noise, background.smoothness, (threshold / 1.4) ** 2 / 2, signed=False)
    )
    support = result.x > 0

    residual[~known] = 0.0
    smooth = shape = smoothed(residual, background.smoothness, known)
    if (full := smoothness_for(background.width)) > background.smoothness:
        shape = smoothed(residual, full, known)  # peaks are told apart where their texture has gone
    inside = reaching(support | (shape > _FLANK[y.ndim] * noise), support)
    labels, tops = split(shape, inside, _prominence(shape, background, threshold))
    scores = np.zeros(len(tops))
    np.maximum.at(scores, labels[support] - 1, smooth[support] / noise[support])

    # The baseline is least sure at the border.
    kept = scores >= np.where(_to_border(tops, y.shape) < background.width, 1.4, 1) * threshold

    if axis is None:
        outside = smooth < np.maximum(
            np.r_[np.inf, _PICTURE_FOOT * shape.flat[tops]][labels], _FLANK[2] * noise
        )
        outside.flat[tops] = False
        labels[outside] = 0
        fields = measure_picture(np.where(known, residual, smooth), shape, labels, len(tops))

    else:
        # Stray counts would draw a peak out without end.
        feet = 0.25 * shape[tops] if background.sparse else noise[tops]
        fields = measure_series(filled(residual, known), shape, labels, tops, feet, axis)
        kept &= _fall_before_ends(shape, tops) > 0.6 * threshold * background.noise[tops]
    fields = {name: values[kept] for name, values in {**fields, "score": scores}.items()}
    return Detection(fields, np.r_[0, np.cumsum(kept) * kept].astype(np.int32)[labels], noise, result)


def _to_border(tops: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    places = np.column_stack(np.unravel_index(tops, shape))
    return np.minimum(places, np.array(shape) - 1 - places).min(axis=1)


def _prominence(smooth: np.ndarray, background: Background, threshold: float) -> np.ndarray:
    """How far a maximum must stand above the pass to a higher one. Counts are noisier on a peak."""
    noise = background.noise
    if background.dispersion:
        noise = np.sqrt(noise**2 + background.dispersion * np.maximum(smooth, 0))
    return np.clip(
        threshold * noise, _LEAST_PROMINENCE[smooth.ndim] * smooth, _MOST_PROMINENCE[smooth.ndim] * smooth
    )


def _fall_before_ends(smooth: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """How far the series falls on both sides of each top. A rise into either end is no peak."""
    lows = np.minimum.reduceat(smooth, np.r_[0, tops])
    left, right = np.minimum.accumulate(lows)[:-1], np.minimum.accumulate(lows[::-1])[::-1][1:]
    return smooth[tops] - np.maximum(left, right)
