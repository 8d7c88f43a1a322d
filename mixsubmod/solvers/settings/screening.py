"""The thresholds of the family `screening`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScreeningSettings:
    """Work is counted in couplings read, of a few nanoseconds each."""

    # Up to this many entries, a problem or a component is solved faster dense.
    dense_entries: int = 300
    # A dense matrix with fewer nonzeros than this share is screened faster as a sparse one.
    sparse_share: float = 0.02
    # Up to this many entries, a component with a positive coupling is searched sooner than passes narrow it.
    searched_entries: int = 12
    # A dense problem of more open entries than this would take gigabytes, and hours.
    most_open_entries: int = 8000

    # This many passes cost about as much as solving for the two screening bounds directly.
    passes_before_solve: int = 30
    # Where Q's diagonal exceeds its margins by more than this factor, passes are slower than linear solves.
    stiff: float = 40.0
    # Beyond this factor, the margins are too slight for rows and columns, or windows on part of a component.
    nearly_singular: float = 1e6
    # Up to this many entries, a stiff component is solved by a window sooner than passes narrow it.
    small_component: int = 100
    # The most entries that a window keeps, level by level. Each level costs some 15 times the last.
    window_sizes: tuple[int, ...] = (16, 40, 100, 250, 600, 1500)

    # A point and a bound are first worked out after this much work for each coupling, and at least
    # `report_from`. Most pictures are finished by then.
    report_after: int = 150
    report_from: int = 80_000_000
    # While the gap exceeds this share of cost(0) less the bound, each report adds steps on rows and columns.
    wide_gap: float = 0.05
    decomposition_steps: int = 30
    # After this many, the bound hardly rises any more.
    most_decomposition_steps: int = 150
    # If the gap is still wide, tiles of these many open entries follow. Each takes 5 to 10 times the last.
    tile_sizes: tuple[int, ...] = (40, 150, 400)

    # A series of counts is screened sooner than the chain method refines its splines, from this length on and
    # up to this stiffness.
    long_counts: int = 100_000
    stiffest_counts: float = 10.0

    # A thread's range has at least this many entries, and on an image this many rows, to outweigh its edges.
    range_entries: int = 2**15
    range_rows: int = 32
