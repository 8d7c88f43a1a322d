"""The thresholds of the dynamic programs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DynamicSettings:
    # A series is a tree too. False sends it that way, for tests.
    scans_series: bool = True
    # A series that runs out of time is solved in this many blocks, which is quick at any smoothness.
    most_blocks: int = 1000
    # A smaller general quadratic on a tree is solved as quickly as a dense problem.
    least_tree_entries: int = 100
    # A forest's log holds this many rules of 24 bytes for each entry. More need a second pass.
    rules_per_entry: int = 32
    # The log is never smaller than about 25 MB, nor larger than about 1.6 GB.
    least_rules: int = 2**20
    most_rules: int = 2**26
    # Rounding below this share of all the charges is no threat to a proof, so the box is not tightened.
    negligible_rounding: float = 1e-11
    # The Poisson misfit's splines need about ten rounds. Far more mean that rounding keeps the gap open.
    most_refinements: int = 100
