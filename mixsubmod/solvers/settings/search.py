"""The thresholds of the family `search`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    """See `Settings`."""
