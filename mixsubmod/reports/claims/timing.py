"""Tests of what the paper says about running times."""

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import geometric_mean
from mixsubmod.reports.claims.convergence import TENFOLD, fine_beside_coarse
from mixsubmod.reports.claims.evidence import GRID, NO_DATA, Finding, pairs_of, timed_finding

COMPARABLE = 3  # times within this factor are of the same order


def faster(experiment: StoredExperiment, *, first: str, second: str) -> Finding:
    pairs = pairs_of(experiment, first, second)
    if pairs.empty:
        return NO_DATA
    ratio = _time_ratio(pairs)
    wins = (pairs["seconds"] < pairs["seconds_other"]).sum()
    measured = f"{second} takes {1 / ratio:.3g} times as long, and longer in {wins} of {len(pairs)} pairs."
    return timed_finding(lambda noise: noise * ratio < 1, measured)


def compromise(experiment: StoredExperiment) -> Finding:
    beside_pgd = pairs_of(experiment, "mnp+qp", "pgd+qp")
    beside_grid = pairs_of(experiment, "mnp+qp", GRID)
    if beside_pgd.empty or beside_grid.empty:
        return NO_DATA
    of_pgd = _time_ratio(beside_pgd)
    of_grid = _time_ratio(beside_grid)
    measured = f"It takes {of_pgd:.2g} of PGD's time, and {of_grid:.3g} times the grid method's."
    return timed_finding(lambda noise: noise * of_pgd < 1 < noise * of_grid, measured)


def comparable_to_grid(experiment: StoredExperiment) -> Finding:
    pairs = pairs_of(experiment, "mnp+fnnqp", GRID)
    if pairs.empty:
        return NO_DATA
    ratio = _time_ratio(pairs)
    measured = f"It takes {ratio:.2g} times the grid method's time, over {len(pairs)} pairs."
    return timed_finding(lambda noise: noise * ratio <= COMPARABLE, measured)


def tenfold_time(experiment: StoredExperiment) -> Finding:
    pairs = fine_beside_coarse(experiment)
    if pairs.empty:
        return NO_DATA
    ratio = _time_ratio(pairs)
    fine, coarse = pairs[["position", "position_other"]].iloc[0]
    measured = f"k = {fine} takes {ratio:.1f} times as long as k = {coarse}."
    return timed_finding(
        lambda noise: TENFOLD / COMPARABLE <= noise * ratio <= TENFOLD * COMPARABLE, measured
    )


def _time_ratio(pairs: pd.DataFrame) -> float:
    return geometric_mean(pairs["seconds"]) / geometric_mean(pairs["seconds_other"])
