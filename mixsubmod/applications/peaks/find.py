"""`find_peaks`: check the input, estimate the background, solve, and report in the data's own units."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

import mixsubmod as ms
from mixsubmod.applications.peaks.axis import Axis
from mixsubmod.applications.peaks.background import estimate_background
from mixsubmod.applications.peaks.detection import Solve, default_threshold, detect
from mixsubmod.files.options import warn
from mixsubmod.model.arrays import real_array, real_number, require_finite
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

PICTURE_TIME_LIMIT = 60.0
_LEAST_SAMPLES, _FEW_SAMPLES = 5, 20
_MOST_THRESHOLD = 1e9


@dataclass(frozen=True, kw_only=True, eq=False)
class Peaks:
    """What `find_peaks` found, and what it assumed. Arrays have the shape and the order of y.

    Attributes:
        peaks: A row for each peak. For a series: `position`, `start` and `end` on the axis, `height` and
            `area` above the baseline, `width` at half height, `score` (the smoothed height in noise
            deviations) and `top_index` (the index of the top in y, from 0). For a picture: `row` and
            `column` (from 0), `height`, `area`, `width`, `pixels` and `score`.
        labels: For each sample, 0 off the peaks, or else 1 plus its peak's row in `peaks`.
        baseline: The baseline, in the units of y.
        noise: The standard deviation of the smoothed noise, in the units of y.
        width: The typical peak width that was given or chosen, in the units of the axis.
        threshold: The least score of a peak.
        counts: Whether the noise was taken for that of counts.
        result: The solve of (y - baseline) / noise. Its proof covers the support, given those two.
    """

    peaks: pd.DataFrame
    labels: np.ndarray = field(repr=False)
    baseline: np.ndarray = field(repr=False)
    noise: np.ndarray = field(repr=False)
    width: float
    threshold: float
    counts: bool
    result: Result = field(repr=False)


def find_peaks(
    y: Any,
    x: Any = None,
    *,
    width: float | None = None,
    threshold: float | None = None,
    baseline: Literal["auto", "none"] = "auto",
) -> Peaks:
    """Find the peaks of a series or a picture, on a baseline and in noise that are both unknown.

    Estimates the peak width, the baseline and the noise, and then finds the u >= 0 that minimises
    ½‖u - z‖² + smoothness · Σ (difference of neighbours)² + penalty, for z = (y - baseline) / noise.
    The peaks are the prominent maxima within the support of u. For dips, pass -y.

    Args:
        y: A vector, or a matrix for a picture, whose solve stops after 60 s. NaN marks a missing sample.
        x: The axis of a series: numbers or dates, rising or falling. Without it, samples count from 1.
        width: The full width at half height of a typical peak, in the units of x. For dates that is days,
            or seconds if the step is under a day. Estimated unless given.
        threshold: How many noise deviations a smoothed peak must stand above the baseline, and above the
            valley that parts it from a higher peak. 5 unless given, or up to 7 for very long data.
        baseline: "auto" fits a smooth baseline off the peaks; "none" takes it to be zero.

    Returns:
        The table of peaks as `peaks`, with the baseline, the noise and the solver's result.

    Raises:
        InputError: If an argument is malformed, or y has fewer than 5 samples.
    """
    values = checked_samples(y, "y")
    if values.ndim == 2 and x is not None:
        raise InputError("x is the axis of a series, and y is a picture.")
    axis = Axis(x, len(values)) if values.ndim == 1 else None

    def solve(problem: Problem) -> Result:
        return ms.solve(problem, time_limit=None if axis else PICTURE_TIME_LIMIT)

    return locate_peaks(values, axis, width, threshold, baseline, solve)


def checked_samples(y: Any, name: str) -> np.ndarray:
    """A series or a picture with enough samples. A single row or column is a series."""
    values = real_array(name, y, finite=False, copy=False)
    if values.ndim not in (1, 2):
        raise InputError(f"{name} has shape {values.shape}; a series has one axis and a grey picture two.")
    values = values.ravel() if 1 in values.shape else values
    gaps = np.isnan(values)
    if (known := values.size - np.count_nonzero(gaps)) < _LEAST_SAMPLES:
        raise InputError(f"Finding peaks needs at least {_LEAST_SAMPLES} samples, and {name} has {known}.")
    if min(values.shape) < _LEAST_SAMPLES:
        raise InputError(
            f"{name} has shape {values.shape}, too narrow for a picture. For a series, pass one column."
        )
    if np.nanmax(np.abs(values)) > 1e100:
        require_finite(name, np.where(gaps, 0.0, values))
        raise InputError(f"{name} has values above 1e100. Use larger units.")
    return values


def locate_peaks(
    y: np.ndarray,
    axis: Axis | None,
    width: float | None,
    threshold: float | None,
    baseline: str,
    solve: Solve,
) -> Peaks:
    """`find_peaks` for checked samples, with the caller's own way to solve. A picture has no `axis`."""
    if not isinstance(baseline, str) or baseline not in ("auto", "none"):
        raise InputError(f'baseline must be "auto" or "none"; got {baseline!r:.60}.')
    if (
        threshold is not None
        and not 0 < (threshold := real_number("threshold", threshold)) <= _MOST_THRESHOLD
    ):
        raise InputError(f"threshold must be above 0 and at most {_MOST_THRESHOLD:g}; got {threshold:g}.")
    step = axis.step if axis else 1.0
    y = axis.spread(y) if axis else y
    samples = None
    if width is not None:
        samples = real_number("width", width) / step
        if not 0.5 <= samples <= max(y.shape):
            raise InputError(
                f"width must lie between {step / 2:.4g} and {step * max(y.shape):.4g}, from half a step "
                f"of the axis to its whole length; got {width:g}."
            )
    background = estimate_background(y, samples)
    if baseline == "none":
        background = background._replace(baseline=np.zeros(y.shape))
    threshold = threshold or default_threshold(y, background.width)
    fields, labels, noise, result = detect(y, axis.numbers if axis else None, background, threshold, solve)
    if not len(fields["height"]) and y.size < _FEW_SAMPLES:
        warn(f"With only {y.size} samples, a peak can hardly be told from noise.")
    fitted = background.baseline
    if axis:
        rows = {name: axis.rows(fields[name]) for name in ("position", "start", "end")}
        places = np.arange(len(y))
        labels[(places < np.r_[0, fields["start"]][labels]) | (places > np.r_[0, fields["end"]][labels])] = 0
        fields |= {name: axis.labels[at] for name, at in rows.items()} | {"top_index": rows["position"]}
        labels, fitted, noise, x = (values[axis.slots] for values in (labels, fitted, noise, result.x))
        result = replace(result, x=x)
    return Peaks(
        peaks=pd.DataFrame(fields),
        labels=labels,
        baseline=fitted,
        noise=noise,
        width=background.width * step if width is None else float(width),
        threshold=threshold,
        counts=background.dispersion > 0,
        result=result,
    )
