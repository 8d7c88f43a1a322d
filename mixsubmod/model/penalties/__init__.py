"""The combinatorial part of a problem: g(support of x)."""

from mixsubmod.model.penalties.base import Penalty
from mixsubmod.model.penalties.cardinality import Cardinality
from mixsubmod.model.penalties.custom import CustomPenalty
from mixsubmod.model.penalties.groups import Groups
from mixsubmod.model.penalties.intervals import Intervals
from mixsubmod.model.penalties.range import Range
from mixsubmod.model.penalties.tiers import Tiers

__all__ = ["Cardinality", "CustomPenalty", "Groups", "Intervals", "Penalty", "Range", "Tiers"]
