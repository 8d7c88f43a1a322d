"""The thresholds of the family `screening`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScreeningSettings:
    """See `Settings`."""
