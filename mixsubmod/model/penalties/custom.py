"""A penalty that the user writes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty


class CustomPenalty(Penalty):
    """g(S) = function(mask), for a flat Boolean mask. It is tested before any method relies on it."""

    def __init__(self, function: Callable[[np.ndarray], Any]) -> None:
        if not callable(function):
            raise InputError("CustomPenalty needs a function of a Boolean mask.")
        self.function = function

    def value(self, mask: np.ndarray) -> float:
        value = self.function(mask.copy())
        if isinstance(value, float) and abs(value) < np.inf:
            return float(value)
        return real_number("The value of the CustomPenalty function", value)
