"""The thresholds that choose and tune the methods. None of them can make a proof false.

The stress run replaces the record whole, so that small problems reach the routes meant for large ones.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from mixsubmod.solvers.settings.banded import BandedSettings
from mixsubmod.solvers.settings.dynamic import DynamicSettings
from mixsubmod.solvers.settings.pictures import PictureSettings
from mixsubmod.solvers.settings.screening import ScreeningSettings
from mixsubmod.solvers.settings.search import SearchSettings


@dataclass(frozen=True)
class ReductionSettings:
    # Up to this many entries, splitting into components costs more than it saves.
    unsplit_entries: int = 16
    # Each component first gets this many iterations, so that a hard one does not starve the others.
    first_iterations: int = 20
    # Up to this many entries, the order of the entries does not matter to any method's speed.
    unordered_entries: int = 100


@dataclass(frozen=True)
class ProofSettings:
    # The search takes over a spoilt proof only within these limits, since it may need exponential time.
    searched_entries: int = 1500
    searched_nodes: int = 20_000
    # The most tries of one step of recovery. Four centrings remove any offset that a float can hold.
    most_tries: int = 4
    # A gap that an inexact oracle leaves to a minimiser is worth a search only where that ends soon.
    searched_after_minimizer: int = 12


@dataclass(frozen=True)
class StartSettings:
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
    # With fewer open entries than this, plain search is quicker than pricing them.
    priced_entries: int = 14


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
