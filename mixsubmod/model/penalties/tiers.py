"""Fees that step up as entries pass thresholds."""

from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty
from mixsubmod.model.penalties.groups import Groups


class Tiers(Penalty):
    r"""Fixed charges that step up as the largest entry of a group passes thresholds.

    $$g(x) = \sum_G \sum_k \text{fees}_{Gk} \cdot [\max_{i \in G} |x_i| > \text{thresholds}_{Gk}]$$

    G runs over the groups and k over the tiers. The bracket is 1 if its condition holds, and 0 otherwise.

    Args:
        thresholds: Increasing values of at least 0: one row for all groups, or a row for each.
        fees: The charge for passing each threshold, at least 0: one row for all groups, or a row for each.
        groups: Lists of flat indices, from 0. By default each entry is a group of its own.
    """

    is_tiered = is_known_submodular = True

    def __init__(self, thresholds: Any, fees: Any, groups: Any = None) -> None:
        self.thresholds = np.atleast_2d(real_array("Tiers thresholds", thresholds))
        self.fees = np.atleast_2d(real_array("Tiers fees", fees))
        self._groups = None if groups is None else Groups(groups, 0.0)
        tiers = self.thresholds.shape[-1]
        if self.thresholds.ndim > 2 or self.fees.ndim > 2 or not tiers or self.fees.shape[1] != tiers:
            raise InputError(
                "Tiers needs one fee for each threshold, and at least one; "
                f"thresholds has shape {np.shape(thresholds)} and fees {np.shape(fees)}."
            )
        if (self.thresholds < 0).any():
            raise InputError(f"Tiers thresholds must not be negative; got {self.thresholds.min():g}.")
        if (disordered := (np.diff(self.thresholds) <= 0).any(axis=1)).any():
            row = self.thresholds[disordered.argmax()].tolist()
            raise InputError(f"Tiers thresholds are out of order: {row} must increase.")
        if (self.fees < 0).any():
            raise InputError(f"Tiers fees must not be negative; got {self.fees.min():g}.")

    def schedule(self, n: int) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """The groups, and a row of thresholds and of fees for each."""
        groups = self._groups.groups if self._groups else list(np.arange(n)[:, None])
        shape = len(groups), self.fees.shape[1]
        return groups, np.broadcast_to(self.thresholds, shape), np.broadcast_to(self.fees, shape)

    def charge(self, x: np.ndarray) -> float:
        peaks = np.abs(x)
        if self._groups:
            peaks = np.array([peaks[group].max(initial=0.0) for group in self._groups.groups])
        return float((self.fees * (peaks[:, None] > self.thresholds)).sum())

    def value(self, mask: np.ndarray) -> float:
        """What these entries pay for being nonzero at all."""
        return self.charge(np.finfo(float).tiny * mask)

    def smallest_charge(self, mask: np.ndarray) -> float:
        return float(self.fees[self.fees > 0].min(initial=np.inf))

    def check_shape(self, shape: tuple[int, ...]) -> None:
        if self._groups:
            self._groups.check_shape(shape)
        count = len(self._groups.groups) if self._groups else int(np.prod(shape))
        for name, rows in (("thresholds", self.thresholds), ("fees", self.fees)):
            if len(rows) not in (1, count):
                owners = "groups" if self._groups else "entries"
                raise InputError(f"Tiers {name} has {len(rows)} rows, but there are {count} {owners}.")
