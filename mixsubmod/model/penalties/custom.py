"""A penalty that the user writes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty


class CustomPenalty(Penalty):
    r"""A penalty given by a Python function. S is the support.

    $$g(S) = \text{function}(\text{mask of } S)$$

    It is tested for monotonicity and submodularity before a method relies on either: on every set up to
    16 entries, and on a sample of sets beyond that. A result then has `details["penalty_sampled"]`.

    Args:
        function: Takes a flat Boolean mask, true on the support, and returns a finite number.
    """

    def __init__(self, function: Callable[[np.ndarray], Any]) -> None:
        if not callable(function):
            raise InputError("CustomPenalty needs a function of a Boolean mask.")
        self.function = function

    def value(self, mask: np.ndarray) -> float:
        value = self.function(mask.copy())
        if isinstance(value, float) and abs(value) < np.inf:
            return float(value)
        return real_number("The value of the CustomPenalty function", value)
