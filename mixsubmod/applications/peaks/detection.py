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

_LEAST_PROMINENCE = {1: 0.03, 2: 0.25}  # as a share of the height
_MOST_PICTURE_SMOOTHNESS = 1.0  # the solve slows down beyond this


class Detection(NamedTuple):
    """`fields` describe the peaks, with places as indices. `labels` numbers each peak's samples from 1."""

    fields: dict[str, np.ndarray]
    labels: np.ndarray
    noise: np.ndarray
    result: Result


def default_threshold(size: int, width: float) -> float:
    """Five deviations, and more for data so long that noise would reach five."""
    return round(5 + 0.5 * max(float(np.log10(size / width)) - 4, 0), 1)


def detect(
    y: np.ndarray, axis: np.ndarray | None, background: Background, threshold: float, solve: Solve
) -> Detection:
    """`axis` is None for a picture."""
    known, width = ~np.isnan(y), background.width
    # Counts have a longer tail than Gaussian noise; this is Bernstein's allowance for it.
    noise = background.noise + threshold * background.dispersion / 6
    residual = y - background.baseline
    smooth = smoothed(np.where(known, residual, 0.0), smoothness_for(width), known)
    result = solve(_problem(residual, smooth, noise, width, threshold))

    support = result.x > 0
    heights = np.maximum(smooth, 0)
    variation = (
        np.sqrt(background.noise**2 + background.dispersion * heights) if background.dispersion else noise
    )
    prominence = np.maximum(threshold * variation, _LEAST_PROMINENCE[y.ndim] * heights)
    inside = reaching(support | (smooth > (0.5 if y.ndim == 1 else 2) * noise), support)
    labels, tops = split(smooth, inside, prominence)
    scores = smooth.flat[tops] / noise.flat[tops]
    kept = support.flat[tops] & (scores >= threshold)
    if axis is None:
        fields = measure_picture(np.where(known, residual, smooth), smooth, labels, len(tops))
    else:
        kept &= _fall_before_ends(smooth, tops) > 0.6 * threshold * background.noise[tops]
        feet = (1.5 if background.sparse else 0.5) * noise[tops]
        fields = measure_series(filled(residual, known), smooth, labels, tops, feet, axis)
    fields = {name: values[kept] for name, values in {**fields, "score": scores}.items()}
    return Detection(fields, np.r_[0, np.cumsum(kept) * kept].astype(np.int32)[labels], noise, result)


def _problem(
    residual: np.ndarray, smooth: np.ndarray, noise: np.ndarray, width: float, threshold: float
) -> Problem:
    """The penalty lets a burst open just before the smoothed data reach `threshold`."""
    smoothness = smoothness_for(width)
    if residual.ndim == 2 and smoothness > _MOST_PICTURE_SMOOTHNESS:
        residual, smoothness = np.where(np.isnan(residual), np.nan, smooth), _MOST_PICTURE_SMOOTHNESS
    return signal_problem(residual / noise, smoothness, (threshold / 1.4) ** 2 / 2, signed=False)


def _fall_before_ends(smooth: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """How far the series falls on both sides of each top. A rise into either end is no peak."""
    lows = np.minimum.reduceat(smooth, np.r_[0, tops])
    left, right = np.minimum.accumulate(lows)[:-1], np.minimum.accumulate(lows[::-1])[::-1][1:]
    return smooth[tops] - np.maximum(left, right)
