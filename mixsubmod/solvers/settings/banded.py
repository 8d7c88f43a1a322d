"""The thresholds of the dynamic program for a banded Q, and of budgets on sparse problems."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BandedSettings:
    # Fewer entries are searched as quickly.
    least_entries: int = 20
    # The room of the first scan, which suffices for most problems and limits the time to a first answer.
    first_pieces: int = 64
    # Every pair of pieces is compared, so with more than this a step takes a tenth of a second.
    most_pieces: int = 4096
    # The most pieces of all steps together. Each takes two bytes.
    most_logged: int = 2**28
    # With each room, this many scans have multipliers in place of the bounds. More hardly raise the bound.
    multiplier_rounds: int = 4

    # Under a budget, a smaller sparse problem that is no series goes straight to the search.
    least_priced_entries: int = 100
    # The regret of the first scan with counts, as a share of the gap. Most of that gap is the point's fault.
    first_share_of_gap: float = 1 / 64
    # A budget of more whole units is too fine to count.
    greatest_count: int = 2**31
    # The memory for the runs and pieces of that scan. Its arrays grow by doubling, so it may hold twice this.
    count_bytes: int = 200_000_000
