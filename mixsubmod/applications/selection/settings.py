"""What the user has set, and how the data fill in the rest."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from mixsubmod.applications.selection.defaults import Defaults, defaults_for
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.search import Objective


class Posed(NamedTuple):
    """`defaults` is there if it set the charge or the ridge."""

    objective: Objective
    defaults: Defaults | None


@dataclass(frozen=True, kw_only=True)
class Settings:
    """An objective with parts left open.

    Attributes:
        penalty: The charge for each group. `None` is the default charge, unless there is a `max_size`.
        max_size: The most groups.
        ridge: `None` is the default ridge.
        standardised: Whether a given ridge is for unit columns, as the default ridge always is.
    """

    penalty: float | None = None
    max_size: int | None = None
    ridge: float | None = None
    standardised: bool = True

    def posed_on(self, design: Design) -> Posed:
        objective = Objective(
            penalty=self.penalty or 0.0,
            max_size=self.max_size,
            ridge=self.ridge or 0.0,
            standardised=self.standardised,
        )
        needs_charge = self.penalty is None and self.max_size is None
        if not needs_charge and self.ridge is not None:
            return Posed(objective, None)
        defaults = defaults_for(design)
        if needs_charge:
            objective = replace(objective, penalty=defaults.penalty, per_level=True)
        if self.ridge is None:
            objective = replace(
                objective, ridge=defaults.ridge, fallback_ridge=defaults.fallback_ridge, standardised=True
            )
        return Posed(objective, defaults)
