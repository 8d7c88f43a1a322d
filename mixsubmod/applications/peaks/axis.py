"""A series' axis: its direction, its units, and the gaps where it jumps."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from mixsubmod.files.options import counted, quoted, warn
from mixsubmod.model.arrays import real_vector
from mixsubmod.model.errors import InputError

_MOST_ROUNDING = 0.75  # steps by which an even axis that was rounded for printing strays from a line
_JUMP = 1.75  # times the steps nearby; one missing sample makes 2
_NEARBY = 21  # steps
_USUAL_PERCENTILE = 20  # of the steps nearby, which is the true step even if most samples are missing
_LEAST_USUAL = 0.1  # of the median step, where values repeat
_MOST_REPEATS = 0.25  # of the steps; an axis with more is too coarsely rounded to show jumps
_MOST_ADDED = 3  # missing samples for each known one, which bounds the memory
_DAY = 86_400  # seconds
_SHORTEST_DAY = 82_800  # seconds, when the clocks go forward


class Axis:
    """Places the rows in rising order, with missing samples where the axis jumps.

    Attributes:
        labels: Each row's value, as the user gave it.
        slots: Each row's place.
        numbers: The axis at each place. Text labels count as sample numbers.
        step: The usual step of `numbers`.
        unit: "samples", "" for the axis's own unit, or for dates "days" or "seconds".
    """

    def __init__(self, x: Any, length: int, name: str = "x") -> None:
        self.labels = np.arange(1, length + 1) if x is None else _labels(x, length)
        self.slots = np.arange(length)
        self.numbers = np.arange(1.0, length + 1)
        self.step = 1.0
        self.unit = "samples"
        if x is not None and self.labels.dtype.kind not in "OU":
            self._measure(name)

    def spread(self, y: np.ndarray) -> np.ndarray:
        """The rows' values at their places, with NaN between."""
        placed = np.full(len(self.numbers), np.nan)
        placed[self.slots] = y
        return placed

    def rows(self, places: np.ndarray) -> np.ndarray:
        """The row nearest to each place."""
        order = np.arange(len(self.slots))[:: 1 if self.slots[0] == 0 else -1]
        return np.rint(np.interp(places, self.slots[order], order)).astype(int)

    def within(self, ends: Any) -> slice:
        """The places between two values of the axis, given in either order. None stands for all."""
        if ends is None:
            return slice(0, len(self.numbers))
        if isinstance(ends, str) or np.ndim(ends) != 1 or len(ends) != 2:
            raise InputError(f"`range` must be two values of the axis; got {ends!r:.60}.")
        low, high = sorted(self._number(end) for end in ends)
        places = np.flatnonzero((low <= self.numbers) & (self.numbers <= high))
        if not len(places):
            first, last = self.labels[self.rows(np.array([0, len(self.numbers) - 1]))]
            raise InputError(f"`range` holds no sample: the axis runs from {first} to {last}.")
        return slice(places[0], places[-1] + 1)

    def _number(self, end: Any) -> float:
        kind = self.labels.dtype.kind
        try:
            if kind == "M":
                moment = pd.to_datetime(str(end), format="ISO8601", utc=True).tz_convert(None).to_numpy()
                number = _seconds(np.array([self.labels[0], moment]))[1]
            else:
                number = pd.Timedelta(end).total_seconds() if kind == "m" else float(end)
        except (TypeError, ValueError, AttributeError):
            number = np.nan
        if np.isnan(number):
            wanted = "dates such as 2024-01-31" if kind == "M" else "durations" if kind == "m" else "numbers"
            raise InputError(f"`range` takes {wanted} on this axis; got {quoted(end)}.")
        if kind == "m":
            number -= self.labels[0] / np.timedelta64(1, "s")
        return number / _DAY if self.unit == "days" else number

    def _measure(self, name: str) -> None:
        numbers, self.unit = _numbers(self.labels)
        if (missing := np.isnan(numbers)).any():
            raise InputError(f"{name} has no value at sample {missing.argmax() + 1:,}.")
        if np.sign(np.diff(numbers)).sum() < 0:
            numbers = numbers[::-1]
            self.slots = self.slots[::-1]
        self.numbers = numbers
        steps = np.diff(numbers)
        if not (steps > 0).any():
            raise InputError(f"{name} has the same value throughout, so it cannot be the axis.")
        self.step = float(np.ptp(numbers)) / len(steps)
        line = np.linspace(numbers[0], numbers[-1], len(numbers))
        if np.abs(numbers - line).max() > _MOST_ROUNDING * self.step:
            self.step = float(np.median(steps[steps > 0]))
            treatment = self._leave_room_at_jumps(steps)
            warn(f"{name} has uneven steps, from {steps.min():.4g} to {steps.max():.4g}. {treatment}")

    def _leave_room_at_jumps(self, steps: np.ndarray) -> str:
        """Returns a sentence that says what was done."""
        if (steps < 0).any():
            return "Some values are out of order. Rows are taken as neighbours, in the order given."
        added = _missing_samples(steps, self.step)
        measured = "positions and areas are measured on the true axis."
        if not added.any():
            return f"Rows are taken as equally spaced to find the peaks; {measured}"
        places = np.r_[0, np.cumsum(added + 1)]
        self.slots = places[self.slots]
        self.numbers = np.interp(np.arange(places[-1] + 1), places, self.numbers)
        self.step = float(np.median(np.diff(self.numbers)))
        jumps = counted(int(np.count_nonzero(added)), "jump")
        return f"Samples are taken as missing at {jumps} and as equally spaced elsewhere; {measured}"


def _missing_samples(steps: np.ndarray, median_step: float) -> np.ndarray:
    """How many samples to add at each step."""
    if np.mean(steps == 0) >= _MOST_REPEATS:
        return np.zeros(len(steps), int)
    # The greater of the two sides, so that a change to a finer step is no jump.
    before, after = (
        ndimage.percentile_filter(
            steps, _USUAL_PERCENTILE, _NEARBY, mode="mirror", origin=side * (_NEARBY // 2)
        )
        for side in (1, -1)
    )
    ratios = steps / np.maximum(np.maximum(before, after), _LEAST_USUAL * median_step)
    added = np.where(ratios > _JUMP, np.rint(ratios) - 1, 0)
    return np.ceil(added * min(1, _MOST_ADDED * len(steps) / max(added.sum(), 1))).astype(int)


def _labels(x: Any, length: int) -> np.ndarray:
    if isinstance(x, pd.Series | pd.Index) and isinstance(x.dtype, pd.DatetimeTZDtype):
        x = pd.DatetimeIndex(x).tz_convert(None)
    labels = np.asarray(x)
    if labels.shape != (length,):
        raise InputError(f"x has shape {labels.shape}, but y needs a vector of length {length}.")
    kind = pd.api.types.infer_dtype(labels) if labels.dtype.kind == "O" else None
    if kind in ("date", "datetime"):
        return pd.to_datetime(labels, utc=True).tz_convert(None).to_numpy()
    if labels.dtype.kind in "MmUiuf" or kind == "string":
        return labels
    return real_vector("x", labels, length, "y")


def _numbers(labels: np.ndarray) -> tuple[np.ndarray, str]:
    """The labels as numbers, with their unit. Dates count in days, or in seconds if the step is shorter."""
    if labels.dtype.kind not in "Mm":
        return np.where(np.isfinite(labels), labels, np.nan).astype(float), ""
    seconds = _seconds(labels)
    if np.median(np.abs(np.diff(seconds))) >= _SHORTEST_DAY:
        return seconds / _DAY, "days"
    return seconds, "seconds"


def _seconds(times: np.ndarray) -> np.ndarray:
    """Since the first time that is known."""
    if np.datetime_data(times.dtype)[0] in "YM":
        times = times.astype("datetime64[D]")
    return (times - times[np.isnat(times).argmin()]) / np.timedelta64(1, "s")
