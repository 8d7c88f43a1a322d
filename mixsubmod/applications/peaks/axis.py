"""A series' axis: its direction, its units, and the gaps where it jumps."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from mixsubmod.files.options import counted, warn
from mixsubmod.model.arrays import real_vector
from mixsubmod.model.errors import InputError

_JUMP = 1.75  # times the steps nearby
_MOST_ADDED = 3  # missing samples for each known one


class Axis:
    """Places the rows in rising order, with missing samples where the axis jumps.

    `slots` is each row's place, `numbers` the axis at each place, and `step` its usual step. Dates count in
    `unit`: days, or seconds if the step is under a day. Text labels count as sample numbers.
    """

    def __init__(self, x: Any, length: int, name: str = "x") -> None:
        self.labels = np.arange(1, length + 1) if x is None else _labels(x, length)
        self.slots, self.step, self.unit = np.arange(length), 1.0, "samples"
        if x is None or self.labels.dtype.kind in "OU":
            self.numbers = np.arange(length, dtype=float)
            return
        numbers, self.unit = _numbers(self.labels)
        if (missing := np.isnan(numbers)).any():
            raise InputError(f"{name} has no value at sample {missing.argmax() + 1:,}.")
        if np.sign(np.diff(numbers)).sum() < 0:
            numbers, self.slots = numbers[::-1], self.slots[::-1]
        self.numbers, steps = numbers, np.diff(numbers)
        if not (steps > 0).any():
            raise InputError(f"{name} has the same value throughout, so it cannot be the axis.")
        self.step = float(np.ptp(numbers)) / (length - 1)
        # An even axis that was rounded for printing has unequal steps, but stays close to a line.
        if np.abs(numbers - np.linspace(numbers[0], numbers[-1], length)).max() > 0.75 * self.step:
            self.step = float(np.median(steps[steps > 0]))
            warn(
                f"{name} has uneven steps, from {steps.min():.4g} to {steps.max():.4g}. {self._space(steps)}"
            )

    def spread(self, y: np.ndarray) -> np.ndarray:
        """The rows' values at their places, with NaN between."""
        placed = np.full(len(self.numbers), np.nan)
        placed[self.slots] = y
        return placed

    def rows(self, places: np.ndarray) -> np.ndarray:
        """The row nearest to each place."""
        order = np.arange(len(self.slots))[:: 1 if self.slots[0] == 0 else -1]
        return np.rint(np.interp(places, self.slots[order], order)).astype(int)

    def _space(self, steps: np.ndarray) -> str:
        """Leave room at the jumps, and say what was done."""
        if (steps < 0).any():
            return "Some values are out of order. Rows are taken as neighbours, in the order given."
        ratios = steps / np.maximum(ndimage.percentile_filter(steps, 20, 21, mode="mirror"), 0.1 * self.step)
        added = np.where((ratios > _JUMP) & (np.mean(steps == 0) < 0.25), np.rint(ratios) - 1, 0)
        measured = "positions and areas are measured on the true axis."
        if not added.any():
            return f"Rows are taken as equally spaced to find the peaks; {measured}"
        added = np.ceil(added * min(1, _MOST_ADDED * len(steps) / added.sum())).astype(int)
        places = np.r_[0, np.cumsum(added + 1)]
        self.slots, self.numbers = (
            places[self.slots],
            np.interp(np.arange(places[-1] + 1), places, self.numbers),
        )
        self.step = float(np.median(np.diff(self.numbers)))
        jumps = counted(int(np.count_nonzero(added)), "jump")
        return f"Samples are taken as missing at {jumps} and as equally spaced elsewhere; {measured}"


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
    if labels.dtype.kind not in "Mm":
        return np.where(np.isfinite(labels), labels, np.nan).astype(float), ""
    if np.datetime_data(labels.dtype)[0] in "YM":
        labels = labels.astype("datetime64[D]")
    seconds = (labels - labels[np.isnat(labels).argmin()]) / np.timedelta64(1, "s")
    return (
        (seconds / 86_400, "days") if np.median(np.abs(np.diff(seconds))) >= 82_800 else (seconds, "seconds")
    )
