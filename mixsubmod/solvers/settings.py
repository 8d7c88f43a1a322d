"""The thresholds that choose and tune the methods. None of them can make a proof false.

The stress run replaces the record whole, so that small problems reach the routes meant for large ones.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class ReductionSettings:
    """The normal form, and components."""

    # Up to this many entries, splitting into components costs more than it saves.
    unsplit_entries: int = 16
    # Each component first gets this many iterations, so that a hard one does not starve the others.
    first_iterations: int = 20
    # Up to this many entries, the order of the entries does not matter to any method's speed.
    unordered_entries: int = 100


@dataclass(frozen=True)
class ProofSettings:
    """Recovery from a flawed claim."""

    # The search takes over a spoilt proof only within these limits, since it may need exponential time.
    searched_entries: int = 1500
    searched_nodes: int = 20_000
    # The most tries of one step of recovery. Four centrings remove any offset that a float can hold.
    most_tries: int = 4
    # A gap that an inexact oracle leaves to a minimiser is worth a search only where that ends soon.
    searched_after_minimizer: int = 12


@dataclass(frozen=True)
class StartSettings:
    """Heuristic answers, and the sizes from which a problem needs them."""

    # A sparse problem of more entries is never made dense: six matrices of this side take 100 MB.
    dense_entries: int = 1500
    # Beyond this many entries, a sparse fit is quicker than a dense one.
    dense_fit_entries: int = 300
    # A quadratic of at most this many entries gets its first answer after a time limit, in the grace period.
    quick_entries: int = 100
    # The fits of one stepwise selection: before an exact method, and where none follows.
    most_fits: int = 40
    most_fits_if_alone: int = 100
    # The nodes of a search whose fits may have no floor.
    checked_nodes: int = 5000
    # From this many entries, an unproven result names the fast method that came nearest.
    advised_entries: int = 30


@dataclass(frozen=True)
class BudgetSettings:
    """The search with a price as its bound."""

    # With fewer open entries than this, plain search is quicker than pricing them.
    priced_entries: int = 14


@dataclass(frozen=True)
class DynamicSettings:
    """The dynamic programs on series and trees."""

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


@dataclass(frozen=True)
class BandedSettings:
    """The scan of a banded Q, and prices for a budget."""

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


@dataclass(frozen=True)
class PictureSettings:
    """The minimum cuts for total variation and `Boundary`."""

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


@dataclass(frozen=True)
class SearchSettings:
    """Branch and bound."""

    # Beyond this many bytes of open nodes the search goes depth first, which needs no more.
    open_node_bytes: float = 4e8
    # A search of this many nodes for each entry costs less than the lift, and often ends first.
    nodes_before_lift: int = 3

    # Forward selection goes this many steps past its best set, since some columns only help together.
    lookahead: int = 8
    # The local search stops after this many improving moves. It rarely needs ten.
    most_moves: int = 100

    # A fit on up to this many entries is quick, even where it proves nothing.
    always_fitted: int = 64
    # Beside a relaxation, the fit bound is tried only on nodes with at most this many entries.
    most_tried: int = 128

    # Up to this many entries, under a price and under a budget, leaps and bounds beats any relaxation.
    leap_entries: int = 24
    budget_leap_entries: int = 54
    # It takes no groups, but this many are split by the fit bound more quickly than the relaxation is loaded.
    leap_groups: int = 5
    # The operations of one compiled call of leaps and bounds, after which it hands back its open nodes.
    leap_work: float = 3e7

    # A diagonal that holds less than this share of Q's gives the perspective bound little strength.
    weak_diagonal: float = 0.02
    # A compiled search below one node of the perspective bound stops at this depth, or after this many nodes.
    subtree_depth: int = 40
    subtree_nodes: int = 400

    # D'D is formed if D has at least as many rows as columns, and one of these holds: it has at most
    # `whole_entries` columns; the ridge is below `weak_ridge` of D'D's diagonal, so that a better diagonal is
    # needed; or it has twice as many rows, and D'D takes at most `whole_products` multiplications.
    whole_entries: int = 300
    weak_ridge: float = 0.02
    whole_products: float = 1e10
    # If D'D takes more multiplications than this, a good point is found first.
    quick_products: float = 2e9
    # Otherwise this many rows of D'D are made in one pass over D, which then costs little more than one row.
    row_batch: int = 32
    # In a node that has barred all but this share of the columns, rows are made on those alone.
    partial_rows: float = 0.2
    # The rows that are kept may take this many floats, however small D is.
    cached_floats: float = 4e6
    # Up to this many free columns are projected out of a design. Each costs a pass over D.
    most_eliminated: int = 64

    # Under a linear model's loss, leaps and bounds takes nodes of up to this many columns.
    certified_columns: int = 160
    # With a ridge it gives way to the perspective bound, beyond this many entries, if the ridge holds this
    # share of the curvature at x = 0.
    certified_entries: int = 40
    strong_ridge: float = 0.03
    # The operations after which it hands back its open nodes.
    certified_work: float = 1e9
    # It fits its model again where the certificate loses this share of what one decision is worth.
    refit_loss: float = 0.3


@dataclass(frozen=True)
class Settings:
    """One record for each family of methods."""

    reductions: ReductionSettings = ReductionSettings()
    proof: ProofSettings = ProofSettings()
    start: StartSettings = StartSettings()
    budgets: BudgetSettings = BudgetSettings()
    banded: BandedSettings = BandedSettings()
    dynamic: DynamicSettings = DynamicSettings()
    pictures: PictureSettings = PictureSettings()
    screening: ScreeningSettings = ScreeningSettings()
    search: SearchSettings = SearchSettings()


_current = Settings()


def settings() -> Settings:
    return _current


@contextmanager
def changed_settings(changes: Mapping[str, Any]) -> Iterator[None]:
    """Run a block, in all threads, with such changes as {"proof.most_tries": 0}. For tests and tuning."""
    global _current
    before = changed = _current
    for name, value in changes.items():
        family, threshold = name.split(".")
        changed = replace(changed, **{family: replace(getattr(changed, family), **{threshold: value})})
    _current = changed
    try:
        yield
    finally:
        _current = before
