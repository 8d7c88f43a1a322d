"""Denoise a user's series or image: its problem, and the bursts in the answer."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.signal_settings import SignalSettings, default_background, huber_delta
from mixsubmod.applications.signal_settings import rounded as rounded
from mixsubmod.files.options import warn
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import Denoising, Loss
from mixsubmod.model.losses.markov_field import MarkovField
from mixsubmod.model.penalties import Cardinality, Intervals, Penalty
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.pictures.boundary import Boundary

# The readers divide pictures of 8 and of 16 bits by these. A count is whole to within this share.
_FULL_SCALES = (255, 65535)
_WHOLE = 1e-6
# A burst that covers this share of at least this many samples is most likely a background.
_NEARLY_ALL, _LEAST_TO_WARN = 0.8, 20


class Bursts(NamedTuple):
    """Indices of the first, last and largest entry of each run of nonzero entries."""

    starts: np.ndarray
    ends: np.ndarray
    peaks: np.ndarray


def signal_problem(
    y: np.ndarray,
    smoothness: float,
    penalty: float,
    signed: bool,
    *,
    misfit: str = "squared",
    roughness: str = "squared",
    background: float | None = None,
    edge_penalty: float | None = None,
) -> Problem:
    """x is what stands above the background. NaN in y marks a gap."""
    loss = _loss(y, smoothness, misfit, roughness, background)
    return Problem(loss, _charge(y.ndim, penalty, edge_penalty), lower=-np.inf if signed else 0.0)


def _loss(y: np.ndarray, smoothness: float, misfit: str, roughness: str, background: float | None) -> Loss:
    gaps = np.isnan(y)
    observed = ~gaps if gaps.any() else None
    if misfit == "poisson":
        background = default_background(y) if background is None else background
        return MarkovField(y, smoothness, misfit, roughness, background=background, observed=observed)
    y = y - background if background else y
    if (misfit, roughness) == ("squared", "squared"):
        return Denoising(y, smoothness, observed=observed)
    return MarkovField(y, smoothness, misfit, roughness, delta=huber_delta(y), observed=observed)


def _charge(dimensions: int, penalty: float, edge_penalty: float | None) -> Penalty:
    if edge_penalty:
        return Boundary(penalty, edge_penalty)
    return Intervals(penalty) if dimensions == 1 and edge_penalty is None else Cardinality(penalty)


def samples_for(misfit: str, y: np.ndarray) -> np.ndarray:
    """The Poisson misfit takes counts, so for it a picture's scaling to [0, 1] is undone."""
    if misfit != "poisson":
        return y
    known = y[~np.isnan(y)]
    if known.min() < 0:
        raise InputError(
            f"`misfit='poisson'` needs counts of 0 or more, but the data go down to {known.min():g}."
        )
    may_be_scaled = y.ndim == 2 and known.max() <= 1
    scales = (1, *_FULL_SCALES) if may_be_scaled else (1,)
    for scale in scales:
        if np.allclose(scale * known, np.round(scale * known), rtol=_WHOLE, atol=0):
            return np.round(scale * y)
    warn("`misfit='poisson'` is for counts, and these are not whole numbers, so its defaults may not suit.")
    return y


def warn_of_negative_data(y: np.ndarray, settings: SignalSettings) -> None:
    background = settings.background or 0.0
    if not settings.signed and background - np.nanmin(y) > 2 * max(np.nanmax(y) - background, 0):
        what = "lie below the background" if background else "are negative"
        warn(f"The largest values {what}, and the answer is held at zero or above. `signed` frees it.")


def warn_of_one_burst(x: np.ndarray, settings: SignalSettings) -> None:
    if (share := largest_burst_share(x)) > _NEARLY_ALL and x.size >= _LEAST_TO_WARN:
        level = f"{settings.background:g}" if settings.background else "zero"
        warn(
            f"One {'burst' if x.ndim == 1 else 'spot'} covers {share:.0%} of the data. This model takes the "
            f"background to be {level}; `mixsubmod solve peaks` estimates it, and finds the peaks above it."
        )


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
