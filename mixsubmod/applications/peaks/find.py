"""`find_peaks`: check the input, choose an explanation, solve, and report in the data's own units."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

import mixsubmod as ms
from mixsubmod.applications.peaks.axis import Axis
from mixsubmod.applications.peaks.checked_choice import choose_and_check
from mixsubmod.applications.peaks.checks import second_scale
from mixsubmod.applications.peaks.choice import Choice
from mixsubmod.applications.peaks.explanation import from_zero, spell_out
from mixsubmod.applications.peaks.ladder import default_threshold
from mixsubmod.applications.peaks.masking import find_masks
from mixsubmod.applications.peaks.noise_models import Counts, Recording, model_noise
from mixsubmod.applications.peaks.picture_table import picture_table
from mixsubmod.applications.peaks.series_table import series_table
from mixsubmod.applications.peaks.settings import LEAST_SAMPLES, Settings, checked_samples
from mixsubmod.applications.peaks.support import pose
from mixsubmod.applications.peaks.table import Table
from mixsubmod.applications.signals import rounded
from mixsubmod.files.options import counted, warn
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

PICTURE_TIME_LIMIT = 60.0  # seconds
_FEW_SAMPLES = 20  # fewer give too rough an estimate of the noise for any but the tallest peak
_IN_THE_UNITS_OF_Y = ("height", "area", "height_error", "area_error")

Solve = Callable[[Problem], Result]


@dataclass(frozen=True, kw_only=True, eq=False)
class Peaks:
    """What `find_peaks` found, and what it assumed. Arrays have the shape and the order of y.

    Attributes:
        peaks: A row for each peak. For a series: `position`, `start` and `end` on the axis, `height` and
            `area` above the baseline, `width` at half height, `score` (the smoothed height in noise
            deviations) and `top_index` (the index of the top in y, from 0). For a picture: `row` and
            `column` (from 0), `height`, `area`, `width`, `pixels` and `score`. Both also have the standard
            errors `height_error` and `area_error`, `cut_off` (by the end of the data or a gap) and `clipped`.
        labels: For each sample, 0 off the peaks, or else 1 plus its peak's row in `peaks`.
        baseline: The baseline, in the units of y. It is NaN outside `range`.
        noise: The standard deviation of the smoothed noise, in the units of y. It is NaN outside `range`.
        masked: The samples that were left out as dead channels, dropouts or fill.
        width: The typical peak width that was given or chosen, in the units of the axis.
        other_width: A far narrower or wider `width` that explains the data nearly as well, or None.
        threshold: The least score of a peak.
        counts: Whether the noise was taken for that of counts.
        doubts: The reasons, if any, not to believe the result.
        result: The solve of (y - baseline) / noise. Its proof covers the support, given those two.
            For a spectrum of counts, its cost is that of the Poisson misfit.
    """

    peaks: pd.DataFrame
    labels: np.ndarray = field(repr=False)
    baseline: np.ndarray = field(repr=False)
    noise: np.ndarray = field(repr=False)
    masked: np.ndarray = field(repr=False)
    width: float
    other_width: float | None
    threshold: float
    counts: bool
    doubts: tuple[str, ...]
    result: Result = field(repr=False)


def find_peaks(
    y: Any,
    x: Any = None,
    *,
    width: float | None = None,
    threshold: float | None = None,
    baseline: Literal["auto", "none"] = "auto",
    noise: Literal["auto", "counts", "gaussian"] = "auto",
    range: tuple[Any, Any] | None = None,
) -> Peaks:
    """Find the peaks of a series or a picture, on a baseline and in noise that are both unknown.

    Fits a baseline and a noise for each of a ladder of peak widths, and chooses the fit with the clearest
    peaks. It then finds the u >= 0 that minimises ½‖u - z‖² + smoothness · Σ (difference of neighbours)² +
    penalty, for z = (y - baseline) / noise, and reports the peaks within the support of u. For dips, pass -y.

    Args:
        y: A vector, or a matrix for a picture, whose solve stops after 60 s. NaN marks a missing sample.
        x: The axis of a series: numbers or dates, rising or falling. Without it, samples count from 1.
        width: The full width at half height of a typical peak, in the units of x. For dates that is days,
            or seconds if the step is under a day. Chosen from the data unless given.
        threshold: How many noise deviations a smoothed peak must stand above the baseline, and above the
            valley that parts it from a higher peak. 5 unless given, or up to 7 for very long data.
        baseline: "auto" fits a smooth baseline off the peaks; "none" takes it to be zero.
        noise: "counts" has a variance in proportion to the level, and "gaussian" one that does not depend on
            it. "auto" chooses from the data.
        range: The two ends of the part of the axis to use, for a series.

    Returns:
        The table of peaks as `peaks`, with the baseline, the noise and the solver's result. A result that
        is doubtful also gives a warning.

    Raises:
        InputError: If an argument is malformed, or y has fewer than 5 samples.
    """
    values = checked_samples(y, "y")
    if values.ndim == 2 and x is not None:
        raise InputError("x is the axis of a series, and y is a picture.")
    axis = Axis(x, len(values)) if values.ndim == 1 else None

    def solve(problem: Problem) -> Result:
        return ms.solve(problem, time_limit=None if axis else PICTURE_TIME_LIMIT)

    settings = Settings(width=width, threshold=threshold, baseline=baseline, noise=noise, range=range)
    found = locate_peaks(values, axis, settings, solve)
    if found.doubts:
        warn(doubtful(found))
    return found


def doubtful(found: Peaks) -> str:
    return f"This result is doubtful: {'; '.join(found.doubts)}."


def locate_peaks(y: np.ndarray, axis: Axis | None, settings: Settings, solve: Solve) -> Peaks:
    """`find_peaks` for checked samples, with the caller's own way to solve. A picture has no `axis`."""
    if axis is None:
        if settings.range is not None:
            raise InputError("`range` limits the axis of a series, and this is a picture.")
        return _explain(y, None, 1.0, settings, solve)
    part = axis.within(settings.range)
    placed = axis.spread(y)[part]
    if (count := int(np.sum(~np.isnan(placed)))) < LEAST_SAMPLES:
        raise InputError(f"`range` holds {counted(count, 'sample')}; finding peaks needs {LEAST_SAMPLES}.")
    found = _explain(placed, axis.numbers[part], axis.step, settings, solve)
    return _in_the_order_of_the_rows(found, axis, part)


def _explain(y: np.ndarray, axis: np.ndarray | None, step: float, settings: Settings, solve: Solve) -> Peaks:
    """The peaks of evenly placed samples. Those of a series have their places as indices."""
    width = settings.width_in_samples(step, max(y.shape))
    masks = find_masks(y)
    measured = np.where(masks.fill, np.nan, y)
    box = _bounding_box(~np.isnan(measured))
    data = model_noise(measured[box], settings.noise)
    choice, reasons = choose_and_check(data, width, settings)
    threshold = settings.threshold or default_threshold(data.y.shape, choice.rung.cells.width)
    fit = spell_out(data, choice)
    if settings.baseline == "none":
        fit = from_zero(data, fit)
    may_be_poisson = settings.baseline == "auto" and settings.solver == "auto"
    posed = pose(data, choice, fit, threshold, may_be_poisson)
    result = solve(posed.problem)
    if axis is None:
        table = picture_table(data, choice, fit, result.x > 0)
    else:
        table = series_table(data, choice, fit, result.x > 0, threshold, axis[box])
    peaks = _frame(table, data, masks.clipped[box], box)
    _remark(peaks, y.size)

    margins = [(side.start, length - side.stop) for side, length in zip(box, y.shape, strict=True)]
    baseline = np.pad(data.origin + data.unit * fit.baseline, margins, mode="edge")
    second = second_scale(choice) if width is None else None
    return Peaks(
        peaks=peaks,
        labels=np.pad(table.labels, margins),
        baseline=baseline if settings.baseline == "auto" else np.zeros(y.shape),
        noise=np.pad(data.unit * posed.noise, margins, mode="edge"),
        masked=masks.fill,
        width=float(settings.width or _typical_width(peaks, choice, step)),
        other_width=rounded(second * step) if second else None,
        threshold=threshold,
        counts=isinstance(data.model, Counts),
        doubts=tuple(reasons),
        result=replace(result, x=np.pad(result.x / posed.noise_in_x, margins)),
    )


def _bounding_box(known: np.ndarray) -> tuple[slice, ...]:
    """The smallest box that holds the measurements, so that the baseline ends where they do."""
    sides = []
    for axis in range(known.ndim):
        used = np.flatnonzero(known.any(axis=tuple(set(range(known.ndim)) - {axis})))
        is_enough = used[-1] - used[0] + 1 >= LEAST_SAMPLES
        sides.append(slice(used[0], used[-1] + 1) if is_enough else slice(0, known.shape[axis]))
    return tuple(sides)


def _frame(table: Table, data: Recording, clipped: np.ndarray, box: tuple[slice, ...]) -> pd.DataFrame:
    peaks = pd.DataFrame(table.columns)
    for name in _IN_THE_UNITS_OF_Y:
        peaks[name] *= data.unit
    if len(box) == 1:
        peaks[["position", "start", "end"]] += box[0].start
    else:
        peaks["row"] += box[0].start
        peaks["column"] += box[1].start
    peaks["clipped"] = np.bincount(table.labels[clipped], minlength=len(peaks) + 1)[1:] > 0
    return peaks


def _remark(peaks: pd.DataFrame, samples: int) -> None:
    if clipped := int(peaks["clipped"].sum()):
        warn(f"The top is clipped in {counted(clipped, 'peak')}, whose height and area are too low.")
    if peaks.empty and samples < _FEW_SAMPLES:
        warn(f"With only {samples} samples, a peak can hardly be told from noise.")


def _typical_width(peaks: pd.DataFrame, choice: Choice, step: float) -> float:
    """The median width of the whole peaks, or the ladder's if there are none."""
    whole = peaks["width"][~peaks["cut_off"]]
    return rounded(max(whole.median(), step) if len(whole) else choice.rung.cells.width * step)


def _in_the_order_of_the_rows(found: Peaks, axis: Axis, part: slice) -> Peaks:
    """Move what was found on a `part` of the evenly placed samples back to the user's rows and axis."""
    peaks = found.peaks.copy()
    top_rows = axis.rows(peaks["position"].to_numpy() + part.start)
    for name in ("position", "start", "end"):
        peaks[name] = axis.labels[axis.rows(peaks[name].to_numpy() + part.start)]
    peaks.insert(peaks.columns.get_loc("score") + 1, "top_index", top_rows)

    def by_row(values: np.ndarray, outside: float) -> np.ndarray:
        margins = (part.start, len(axis.numbers) - part.stop)
        return np.pad(values, margins, constant_values=outside)[axis.slots]

    return replace(
        found,
        peaks=peaks,
        labels=by_row(found.labels, 0),
        baseline=by_row(found.baseline, np.nan),
        noise=by_row(found.noise, np.nan),
        masked=by_row(found.masked, False),
        result=replace(found.result, x=by_row(found.result.x, 0)),
    )
