"""The prices of a dual decomposition, which pull several copies of x towards agreement.

Each copy pays a price for each entry's value, and one for each entry being nonzero. The prices of an entry
sum to zero over the copies, so the copies' least costs add up to a bound whatever they are. Subgradient
ascent with momentum raises that bound.
"""

from dataclasses import dataclass, field

import numpy as np

# The first steps for the two prices, in units of the curvature and of the charge.
_VALUE_STEP, _SUPPORT_STEP = 0.08, 0.14
# The steps have halved after this many.
_HALVED_AT = 40
_MOMENTUM = 0.8
# `usage` is a running mean that gives the latest step at least this weight.
_LEAST_WEIGHT = 0.1


@dataclass
class Prices:
    """The prices have a row for each copy, and a column for each entry."""

    on_values: np.ndarray
    on_support: np.ndarray
    usage: np.ndarray  # how often each entry was nonzero in the latest copies
    steps: int = 0
    _value_velocity: np.ndarray = field(init=False)
    _support_velocity: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self._value_velocity = np.zeros_like(self.on_values)
        self._support_velocity = np.zeros_like(self.on_support)
        self._balance()

    def keep(self, places: np.ndarray, is_open: np.ndarray) -> None:
        """Keep only these entries. Of those, the ones that are not open lose their price on the support."""
        self.on_values = self.on_values.take(places, axis=1)
        self._value_velocity = self._value_velocity.take(places, axis=1)
        self.on_support = self.on_support.take(places, axis=1) * is_open
        self._support_velocity = self._support_velocity.take(places, axis=1) * is_open
        self.usage = self.usage[places]

    def step(
        self, x: np.ndarray, used: np.ndarray, centre: np.ndarray, curvatures: np.ndarray, charges: np.ndarray
    ) -> None:
        """Move the prices, given each copy's best x and where that is `used`, or nonzero.

        Nonzero values should lie near `centre`. Measured from there, the two prices hardly interfere.
        An entry that is not open has a charge of 0, and is never used.
        """
        rate = (1.0 - _MOMENTUM) / (1.0 + self.steps / _HALVED_AT)
        mean_use = used.mean(axis=0)
        extra_use = used - mean_use
        value_step = rate * _VALUE_STEP * curvatures * (x - x.mean(axis=0) - centre * extra_use)
        support_step = rate * _SUPPORT_STEP * charges * extra_use - centre * value_step
        self._value_velocity *= _MOMENTUM
        self._value_velocity += value_step
        self._support_velocity *= _MOMENTUM
        self._support_velocity += support_step * (charges > 0)
        self.on_values += self._value_velocity
        self.on_support += self._support_velocity
        self._balance()
        self.usage += (mean_use - self.usage) * max(1.0 / (1 + self.steps), _LEAST_WEIGHT)
        self.steps += 1

    def _balance(self) -> None:
        """Take out the rounding that keeps the sums from zero."""
        self.on_values -= self.on_values.mean(axis=0)
        self.on_support -= self.on_support.mean(axis=0)
