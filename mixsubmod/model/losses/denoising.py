"""The paper's denoising loss, on a series or an image."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import Matrix, real_array, real_number, require_finite
from mixsubmod.model.errors import InputError
from mixsubmod.model.graphs import Grid
from mixsubmod.model.losses.base import Loss
from mixsubmod.model.losses.field import Field
from mixsubmod.model.losses.squared_field import SquaredField
from mixsubmod.model.rounding import EPS, SLICE, dot, sum_of_squares


def observed_samples(y: Any, observed: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """A user's y, with 0 where `observed` is False, and that mask. The first may be the user's own array."""
    samples = real_array("y", y, finite=observed is None, copy=False)
    if samples.ndim not in (1, 2) or not samples.size:
        raise InputError(f"y must be a series or an image with at least one sample, not {samples.shape}.")
    if observed is None:
        return samples, None
    mask = np.array(observed)
    if mask.dtype != bool or mask.shape != samples.shape:
        raise InputError(f"observed must be a Boolean mask in the shape of y, {samples.shape}.")
    samples = np.where(mask, samples, 0.0)
    require_finite("y", samples)
    return samples, mask


class Denoising(SquaredField):
    r"""The loss of smoothing a series or an image: misfit plus roughness. It is convex and submodular.

    $$f(x) = \frac{1}{2} \|x - y\|^2 + \text{smoothness} \sum_{\text{neighbours } i, j} (x_i - x_j)^2$$

    Args:
        y: A series, or an image, in which each pixel has four neighbours.
        smoothness: The weight of the differences; at least 0.
        observed: A Boolean mask in the shape of y. Where it is False, a sample has no misfit term,
            and y may be NaN.
    """

    def __init__(self, y: Any, smoothness: float, *, observed: Any = None) -> None:
        samples, self.observed = observed_samples(y, observed)
        self.shape = samples.shape
        self.smoothness = real_number("smoothness", smoothness, minimum=0.0)
        self.p = -samples.ravel()
        self.constant = 0.5 * sum_of_squares("y", self.p)

    @property
    def y(self) -> np.ndarray:
        """The samples, with NaN where none was observed."""
        samples = -self.p.reshape(self.shape)
        return samples if self.observed is None else np.where(self.observed, samples, np.nan)

    def value(self, x: np.ndarray) -> float:
        grid = x.reshape(self.shape)
        p = self.p.reshape(self.shape)
        parts = []
        height = max(1, SLICE * len(grid) // len(x))
        for start in range(0, len(grid), height):
            rows = slice(start, start + height)
            misfit = grid[rows] + p[rows]
            if self.observed is not None:
                misfit *= self.observed[rows]
            steps = [np.diff(grid[start : start + height + 1], axis=0)]
            if grid.ndim == 2:
                steps.append(np.diff(grid[rows], axis=1))
            parts.append(0.5 * dot(misfit, misfit) + self.smoothness * sum(dot(s, s) for s in steps))
        return float(np.sum(parts))

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        # Differences are exact enough. The second term is what the nearest float to a minimiser loses.
        value = self.value(x)
        return value, 8 * EPS * value + (1 + 8 * self.smoothness) * EPS**2 * float(x @ x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        grid, gradient = x.reshape(self.shape), (x + self.p).reshape(self.shape)
        if self.observed is not None:
            gradient *= self.observed
        for axis in range(grid.ndim):
            along, values = np.moveaxis(gradient, axis, 0), np.moveaxis(grid, axis, 0)
            height = max(1, SLICE * len(values) // len(x))
            for start in range(0, len(values) - 1, height):
                slopes = 2.0 * self.smoothness * np.diff(values[start : start + height + 1], axis=0)
                along[start : start + len(slopes)] -= slopes
                along[start + 1 : start + 1 + len(slopes)] += slopes
        return gradient.ravel()

    @cached_property
    def diagonal(self) -> np.ndarray:
        diagonal = np.full(self.shape, 0.5) if self.observed is None else 0.5 * self.observed
        for axis in range(diagonal.ndim):
            along = np.moveaxis(diagonal, axis, 0)
            along[1:] += self.smoothness
            along[:-1] += self.smoothness
        return diagonal.ravel()

    @cached_property
    def bands(self) -> tuple[np.ndarray, np.ndarray] | None:
        if self.n != max(self.shape):
            return None
        return self.diagonal, np.broadcast_to(-self.smoothness, self.n - 1)

    @cached_property
    def as_field(self) -> Field:
        observed = None if self.observed is None else self.observed.ravel()
        return Field(self.shape, -self.p, observed, "squared", "squared", self.smoothness, Grid(self.shape))

    def rescaled(self, units: np.ndarray) -> Loss | None:
        if (units != -1).any():
            return None
        return Denoising(self.p.reshape(self.shape), self.smoothness, observed=self.observed)

    @property
    def _greatest_coupling(self) -> float:
        return 2 * len(self.shape) * self.smoothness

    @cached_property
    def Q(self) -> Matrix:
        if self.bands is not None:
            diagonal, across = self.bands
            return sp.diags_array([across, diagonal, across], offsets=[-1, 0, 1], format="csr")
        width, bands = self.shape[1], np.full((5, self.n), -self.smoothness)
        bands[2] = self.diagonal
        bands[1, width - 1 :: width] = 0.0  # the end of a row is no neighbour of the next row's start
        bands[3, ::width] = 0.0
        return sp.dia_array((bands, [-width, -1, 0, 1, width]), shape=(self.n, self.n)).tocsr()
