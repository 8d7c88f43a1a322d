"""Tests of what the paper says about the cost that each method reaches, and when."""

import numpy as np
import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.series import slice_along
from mixsubmod.reports.claims.evidence import (
    GRID,
    NEARLY_ALL,
    NO_DATA,
    PAPER_TOLERANCE,
    Finding,
    finding,
    mnp_beside_pgd,
    proven,
    runs_of,
    side_by_side,
    stack_runs,
)

FEW_ITERATIONS = 10  # a tenth of the paper's limit
FINE_GRID = 250
COARSE_GRID = 50
TENFOLD = 10
_NEAR = 0.1  # how far, relatively, a grid's k may lie from the one that the paper names


def same_optimum(experiment: StoredExperiment) -> Finding:
    pairs = mnp_beside_pgd(experiment)
    if pairs.empty:
        return NO_DATA
    worse = pairs[["cost", "cost_other"]].max(axis=1) - pairs["best_cost"]
    agreeing = int((worse <= PAPER_TOLERANCE).sum())
    measured = f"{agreeing} of {len(pairs)} pairs; the largest excess is {worse.max():.2g}."
    return finding(agreeing == len(pairs), measured)


def arrives_at_once(experiment: StoredExperiment, *, minimizer: str) -> Finding:
    arrivals = _arrivals(experiment, stack_runs(experiment, minimizer)["run_id"])["iteration"].dropna()
    if arrivals.empty:
        return NO_DATA
    early = arrivals <= FEW_ITERATIONS
    measured = f"In {early.sum()} of {len(early)} runs; the median is iteration {_count(arrivals.median())}."
    return finding(early.mean() >= NEARLY_ALL, measured)


def pgd_arrives_later(experiment: StoredExperiment, *, shuffled: bool = False) -> Finding:
    pairs = mnp_beside_pgd(experiment, shuffled=shuffled)
    mnp = _arrivals(experiment, pairs["run_id"])
    pgd = _arrivals(experiment, pairs["run_id_other"])
    known = mnp["iteration"].notna() & pgd["iteration"].notna()
    if not known.any():
        return NO_DATA
    mnp = mnp[known]
    pgd = pgd[known]
    later = pgd["iteration"] > mnp["iteration"]
    return finding(
        later.mean() >= NEARLY_ALL,
        f"Later in {later.sum()} of {len(later)} pairs; the median iteration is "
        f"{_count(pgd['iteration'].median())} for PGD and {_count(mnp['iteration'].median())} for MNP. "
        f"PGD is there at its first in {(pgd['iteration'] <= 1).sum()}. "
        f"By the clock it is later in {(pgd['seconds'] > mnp['seconds']).sum()}.",
    )


def _arrivals(experiment: StoredExperiment, run_ids: pd.Series) -> pd.DataFrame:
    """For each run, the iteration and the time at which it first had the optimal cost.

    They are infinite if it never had, and NaN if its history is lost.
    """
    steps = experiment.iterations(run_ids)
    optimum = steps["run_id"].map(experiment.answered.set_index("run_id")["best_cost"]).astype(float)
    places = steps[["iteration", "seconds"]].astype(float)
    places.loc[steps["cost"] > optimum + PAPER_TOLERANCE] = np.inf
    return places.groupby(steps["run_id"]).min().reindex(run_ids).reset_index(drop=True)


def _count(iterations: float) -> str:
    return f"{iterations:g}" if np.isfinite(iterations) else "beyond the limit"


def grid_stays_above(experiment: StoredExperiment, *, solver: str = GRID) -> Finding:
    runs = proven(runs_of(experiment, solver))
    if runs.empty:
        return NO_DATA
    above = runs["excess"] > rounding(runs["best_cost"])
    share = (runs["excess"] / runs["best_cost"].abs()).median()
    return finding(
        above.mean() >= NEARLY_ALL,
        f"Above in {above.sum()} of {len(runs)} runs, by a median of {runs['excess'].median():.2g}, "
        f"or {100 * share:.2g}%.",
    )


def fine_beside_coarse(experiment: StoredExperiment) -> pd.DataFrame:
    """The grid runs nearest to k = 250, beside those nearest to k = 50 (`_other`), if within 10% of each."""
    runs = proven(slice_along(experiment, "k")[0])
    runs = runs[runs["solver"] == GRID].dropna(subset="position")
    chosen = []
    for k in (FINE_GRID, COARSE_GRID):
        distance = (runs["position"].astype(float) - k).abs()
        chosen.append(runs[(distance == distance.min()) & (distance <= _NEAR * k)])
    return side_by_side(*chosen)


def slight_grid_error(experiment: StoredExperiment) -> Finding:
    pairs = fine_beside_coarse(experiment)
    if pairs.empty:
        return NO_DATA
    fine = pairs["excess"].median()
    coarse = pairs["excess_other"].median()
    share = (pairs["excess"] / pairs["best_cost"].abs()).median()
    return finding(
        fine <= coarse / TENFOLD,
        f"The median excess is {fine:.3g}, or {100 * share:.2g}%, at k = {pairs['position'].iloc[0]}, "
        f"and {coarse:.3g} at k = {pairs['position_other'].iloc[0]}.",
    )


def lift_bound_holds(experiment: StoredExperiment) -> Finding:
    runs = experiment.answered
    is_lifted = runs["solver"].str.startswith("lift+")
    # A solver never contradicts itself, so only another method's cost puts the bound to a test.
    tested = runs["instance_id"].isin(runs.loc[~is_lifted, "instance_id"])
    lifted = runs[is_lifted & tested & (runs["solver"] != f"lift+{GRID}")]  # the grid proves nothing
    if lifted.empty:
        return NO_DATA
    # `solve` withdraws a bound that its own answer disproves, so a missing one counts against the claim.
    holding = ~lifted["bound_disproved"] & np.isfinite(lifted["lower_bound"])
    tolerance = rounding(lifted["best_cost"]).clip(lower=PAPER_TOLERANCE)
    tight = lifted["best_cost"] - lifted["lower_bound"] <= tolerance
    return finding(
        bool(holding.all()),
        f"It holds in {holding.sum()} of {len(lifted)} runs, and meets the best known cost in "
        f"{(tight & holding).sum()}.",
    )
