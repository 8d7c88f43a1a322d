"""The thresholds of the family `dynamic`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DynamicSettings:
    """See `Settings`."""
