"""The public loss for denoising with any misfit and roughness, on any graph."""

from functools import cached_property
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array, real_number
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.graphs import graph_of
from mixsubmod.model.losses.base import Loss
from mixsubmod.model.losses.denoising import Denoising, observed_samples
from mixsubmod.model.losses.field import MISFITS, ROUGHNESSES, Field
from mixsubmod.model.losses.quadratic import Quadratic
from mixsubmod.model.losses.squared_field import GraphDenoising
from mixsubmod.model.rounding import sum_of_squares


class MarkovField(Field):
    r"""Denoising with a choice of misfit and roughness, on a series, a picture or any graph.

    $$f(x) = \sum_i \text{misfit}(x_i, y_i) + \text{smoothness} \sum_{\text{edges } i, j} w_{ij} \,
    \text{roughness}(x_i - x_j)$$

    It is convex and submodular, and needs no cvxpy. With both defaults and no `edges`, it equals `Denoising`.

    Args:
        y: A series, or a picture. With `edges`, a value for each node.
        smoothness: The weight of the roughness; at least 0.
        misfit: `"squared"` is ½(x - y)², and `"absolute"` |x - y|. `"huber"` is the first up to a difference
            of `delta`, and linear beyond. `"poisson"` is (x + background) - y log(x + background).
        roughness: `"squared"` is t², which gives smooth answers. `"absolute"` is |t|, or total variation,
            which gives flat steps.
        background: For `"poisson"`, the expected count where x = 0: one number, or one for each sample. It
            must be positive wherever the count is. No x goes below -background.
        delta: For `"huber"`, the difference at which the misfit turns linear; above 0.
        edges: Pairs of flat indices, each of weight 1, or a sparse matrix of weights of at least 0. By
            default, a sample's neighbours are the two beside it, and a pixel's the four.
        observed: A Boolean mask in the shape of y. Where it is False, a sample has no misfit term,
            and y may be NaN.
    """

    def __init__(
        self,
        y: Any,
        smoothness: float,
        misfit: str = "squared",
        roughness: str = "squared",
        *,
        background: Any = None,
        delta: float = 1.345,
        edges: Any = None,
        observed: Any = None,
    ) -> None:
        samples, mask = observed_samples(y, observed)
        sum_of_squares("y", samples)
        _require_choice("misfit", misfit, MISFITS)
        _require_choice("roughness", roughness, ROUGHNESSES)
        if background is not None and misfit != "poisson":
            raise InputError("A `background` belongs to `misfit='poisson'`. Otherwise, subtract it from y.")
        if real_number("delta", delta, minimum=0.0) == 0:
            raise InputError("delta must be above 0.")
        super().__init__(
            samples.shape,
            samples.flatten(),
            None if mask is None or mask.all() else mask.ravel(),
            misfit,
            roughness,
            real_number("smoothness", smoothness, minimum=0.0),
            graph_of(edges, samples.shape),
            _checked_background(samples, mask, background) if misfit == "poisson" else None,
            float(delta),
        )

    @property
    def y(self) -> np.ndarray:
        """The samples, with NaN where none was observed."""
        samples = self.samples if self.observed is None else np.where(self.observed, self.samples, np.nan)
        return samples.reshape(self.shape)

    @cached_property
    def as_quadratic(self) -> Quadratic | None:
        if (self.misfit, self.roughness) != ("squared", "squared"):
            return None
        if self.graph.grid is None:
            return GraphDenoising(self)
        observed = None if self.observed is None else self.observed.reshape(self.shape)
        return Denoising(self.samples.reshape(self.shape), self.smoothness, observed=observed)

    @cached_property
    def is_ill_conditioned(self) -> bool:
        return self.as_quadratic is not None and self.as_quadratic.is_ill_conditioned

    def plainest_form(self) -> Loss:
        return self if self.as_quadratic is None else self.as_quadratic.plainest_form()


def _require_choice(name: str, choice: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(choice, str) or choice not in choices:
        raise InputError(f"There is no {name} {choice!r}. {suggestion(str(choice), choices)}")


def _checked_background(counts: np.ndarray, observed: np.ndarray | None, background: Any) -> np.ndarray:
    if (counts < 0).any():
        place = _first_place(counts < 0)
        raise InputError(
            f"y{list(place)} is {counts[place]:g}, but the Poisson misfit needs counts of 0 or more."
        )
    rates = real_array("background", 0.0 if background is None else background, finite=False)
    if rates.shape not in ((), counts.shape, (counts.size,)):
        raise InputError(f"background has shape {rates.shape}, but y has {counts.shape}.")
    if rates.ndim and observed is not None:
        rates = np.where(observed.ravel(), rates.ravel(), 0.0)
    if not (np.isfinite(rates) & (rates >= 0)).all():
        raise InputError("The background must be finite, and not negative.")
    rates = np.broadcast_to(rates.ravel(), counts.size)
    is_impossible = (rates.reshape(counts.shape) == 0) & (counts > 0)
    if is_impossible.any():
        place = _first_place(is_impossible)
        raise InputError(
            f"y{list(place)} counts {counts[place]:g} where the background is 0, so x = 0 would be "
            "impossible there. Give a positive `background`: the expected count where there is no signal."
        )
    return rates


def _first_place(mask: np.ndarray) -> tuple[int, ...]:
    return tuple(int(index) for index in np.argwhere(mask)[0])
