"""The thresholds of the family `banded`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BandedSettings:
    """See `Settings`."""
