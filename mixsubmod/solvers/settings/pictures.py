"""The thresholds of the minimum cuts for total variation and `Boundary`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PictureSettings:
    # Narrowing ends with a round that leaves at least this share of the open entries.
    slow_progress: float = 0.8
    # A gap above this share of cost(0) less the bound is worth this many steps of ascent.
    wide_gap: float = 0.003
    ascent_steps: int = 60
    # Up to this many open entries, a component is solved so soon that it needs no bound of its own first.
    unbounded_entries: int = 100
    # The most entries of a component for sweeps, which are dense and take cubic time.
    swept_entries: int = 3000
    # The most open entries of a component for an oracle that makes a fit for each of them.
    fitted_entries: int = 1000
    # Up to this many entries, fits take the place of sweeps whose rounding would keep the gap open.
    fitted_for_digits: int = 12
    # Up to this many entries, a gap that the cuts leave open goes on to the later rows.
    handed_on_entries: int = 400
