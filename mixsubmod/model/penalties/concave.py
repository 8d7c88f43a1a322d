"""A charge that depends on the size of the support alone, and grows ever more slowly."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty
from mixsubmod.model.penalties.cardinality import Cardinality
from mixsubmod.model.rounding import EPS

# The user's function may be off by this many roundings before it counts as falling, or as not concave.
_ROUNDINGS = 16
# Beyond this many sizes, the function is first offered all of them in one array.
_FEW_SIZES = 1000


class Concave(Penalty):
    r"""A concave, rising function of the number of nonzero entries. S is the support.

    $$g(S) = \text{function}(|S|)$$

    Args:
        function: Takes a size from 0 to n, and returns a finite number, as `numpy.sqrt` does. It is checked
            at every size. On a large problem it is quicker if it also takes an array of sizes.
    """

    is_known_submodular = True

    def __init__(self, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise InputError("Concave needs a function of the number of nonzero entries.")
        self.function = function
        self._charges = np.zeros(0)

    def _by_size(self, n: int) -> np.ndarray:
        """The charge for each size from 0 to n."""
        if len(self._charges) <= n:
            charges = _tabulated(self.function, n)
            _require_concave_and_rising(charges)
            self._charges = charges
        return self._charges[: n + 1]

    def value(self, mask: np.ndarray) -> float:
        return float(self._by_size(len(mask))[np.count_nonzero(mask)])

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        size = np.count_nonzero(start)
        return np.diff(self._by_size(len(start))[size : size + len(order) + 1])

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        charges, size = self._by_size(len(mask)), int(np.count_nonzero(mask))
        last_step = charges[size] - charges[max(size - 1, 0)]
        next_step = charges[min(size + 1, len(mask))] - charges[size]
        return np.where(mask, last_step, next_step)

    def size_charges(self, n: int) -> tuple[np.ndarray, Penalty]:
        charges = self._by_size(n)
        return charges - charges[0], Cardinality(0.0)

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> Penalty:
        if inside.any():
            return super().restricted(inside, entries)
        charges = self.size_charges(len(inside))[0]
        restricted = Concave(charges.take)
        restricted._charges = charges
        return restricted

    def check_shape(self, shape: tuple[int, ...]) -> None:
        self._by_size(int(np.prod(shape)))


def _tabulated(function: Callable[[Any], Any], n: int) -> np.ndarray:
    if n > _FEW_SIZES:
        with suppress(Exception), np.errstate(all="ignore"):  # it may take only one number at a time
            charges = np.array(function(np.arange(n + 1)), dtype=float)
            is_whole = charges.shape == (n + 1,) and np.isfinite(charges).all()
            if is_whole and np.allclose(charges[[0, 1, n]], [_charge(function, size) for size in (0, 1, n)]):
                return charges
    return np.array([_charge(function, size) for size in range(n + 1)])


def _charge(function: Callable[[Any], Any], size: int) -> float:
    try:
        with np.errstate(all="ignore"):
            charge = function(size)
    except (ArithmeticError, ValueError, LookupError) as error:
        raise InputError(f"Concave's function fails at the size {size}: {error}") from error
    if isinstance(charge, float | int) and abs(charge) < np.inf:
        return charge
    return real_number(f"Concave's function at the size {size}", charge)


def _require_concave_and_rising(charges: np.ndarray) -> None:
    steps = np.diff(charges)
    noise = _ROUNDINGS * EPS * np.maximum.accumulate(np.abs(charges))[1:]
    if (falls := steps < -noise).any():
        size = int(falls.argmax())
        raise InputError(f"Concave's function must not fall, but does from the size {size} to {size + 1}.")
    if (steepens := np.diff(steps) > noise[1:]).any():
        size = int(steepens.argmax()) + 1
        raise InputError(
            f"Concave's function is not concave: it rises more from the size {size} to {size + 1} than "
            "in the step before. CustomPenalty takes any rising function."
        )
