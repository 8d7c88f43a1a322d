"""Check what the user gives to `find_peaks`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array, real_number, require_finite
from mixsubmod.model.errors import InputError

LEAST_SAMPLES = 5  # a top, with a flank and a baseline on each side
_MOST_THRESHOLD = 1e9  # its square must stay far from overflow
_LARGEST_VALUE = 1e100  # likewise


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments of `find_peaks`, and the solver: the named ones need a quadratic."""

    width: float | None
    threshold: float | None
    baseline: str
    noise: str
    range: tuple[Any, Any] | None
    solver: str = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.baseline, str) or self.baseline not in ("auto", "none"):
            raise InputError(f'baseline must be "auto" or "none"; got {self.baseline!r:.60}.')
        if not isinstance(self.noise, str) or self.noise not in ("auto", "counts", "gaussian"):
            raise InputError(f'noise must be "auto", "counts" or "gaussian"; got {self.noise!r:.60}.')
        if self.threshold is not None:
            threshold = real_number("threshold", self.threshold)
            if not 0 < threshold <= _MOST_THRESHOLD:
                raise InputError(
                    f"threshold must be above 0 and at most {_MOST_THRESHOLD:g}; got {threshold:g}."
                )
            object.__setattr__(self, "threshold", threshold)

    def width_in_samples(self, step: float, length: int) -> float | None:
        """For an axis of `length` samples, `step` apart."""
        if self.width is None:
            return None
        width = real_number("width", self.width)
        if not step / 2 <= width <= step * length:
            raise InputError(
                f"width must lie between {step / 2:.4g} and {step * length:.4g}, from half a step "
                f"of the axis to its whole length; got {width:g}."
            )
        return width / step


def checked_samples(y: Any, name: str) -> np.ndarray:
    """A series or a picture with enough samples. A single row or column is a series."""
    values = real_array(name, y, finite=False, copy=False)
    if values.ndim not in (1, 2):
        raise InputError(f"{name} has shape {values.shape}; a series has one axis and a grey picture two.")
    if 1 in values.shape:
        values = values.ravel()
    gaps = np.isnan(values)
    known = values.size - np.count_nonzero(gaps)
    if known < LEAST_SAMPLES:
        raise InputError(f"Finding peaks needs at least {LEAST_SAMPLES} samples, and {name} has {known}.")
    if min(values.shape) < LEAST_SAMPLES:
        raise InputError(
            f"{name} has shape {values.shape}, too narrow for a picture. For a series, pass one column."
        )
    if np.nanmax(np.abs(values)) > _LARGEST_VALUE:
        require_finite(name, np.where(gaps, 0.0, values))
        raise InputError(f"{name} has values above 1e100. Use larger units.")
    return values
