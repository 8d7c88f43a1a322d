"""The paper's claims, each with a fixed test that stored runs pass or fail."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.comparison import geometric_mean
from mixsubmod.figures.series import slice_along

PAPER_TOLERANCE = 1e-4
GRID = "cont-submodular"

Finding = tuple[bool, str] | None  # whether the test passed and what was measured; None without data


@dataclass(frozen=True)
class Claim:
    statement: str
    test: str
    figures: tuple[int, ...]
    judge: Callable[[StoredExperiment], Finding]


@dataclass(frozen=True)
class Verdict:
    experiment: str
    outcome: str  # "reproduced", "not reproduced" or "no data"
    measured: str


def verdicts(claim: Claim, experiments: Sequence[StoredExperiment]) -> Iterator[Verdict]:
    """One verdict for each experiment that declares one of the claim's figures."""
    for figure in claim.figures:
        relevant = [experiment for experiment in experiments if experiment.figure == figure]
        if not relevant:
            yield Verdict(f"Figure {figure}", "no data", "No experiment for this figure is stored.")
        for experiment in relevant:
            finding = claim.judge(experiment) if len(experiment.answered) else None
            if finding is None:
                yield Verdict(experiment.name, "no data", "The runs that this test needs are not stored.")
            else:
                yield Verdict(experiment.name, "reproduced" if finding[0] else "not reproduced", finding[1])


def _pairs(experiment: StoredExperiment, first: str, second: str) -> pd.DataFrame:
    """The two solvers' runs side by side on each instance; the second's columns end in `_other`."""
    runs = experiment.answered
    return runs[runs["solver"] == first].merge(
        runs[runs["solver"] == second], on="instance_id", suffixes=("", "_other")
    )


def _mnp_beside_pgd(experiment: StoredExperiment) -> pd.DataFrame:
    return pd.concat(
        _pairs(experiment, f"mnp+{oracle}", f"pgd+{oracle}") for oracle in ("qp", "fnnqp", "sweep")
    )


def _with_proven_optimum(experiment: StoredExperiment, runs: pd.DataFrame) -> pd.DataFrame:
    """Those of the runs whose instance has a proof, with their `excess` over the best cost."""
    answered = experiment.answered
    proven = answered[(answered["status"] == "optimal") & ~answered["bound_disproved"]]
    runs = runs[runs["instance_id"].isin(proven["instance_id"])]
    return runs.assign(excess=runs["cost"] - runs["best_cost"])


def _same_optimum(experiment: StoredExperiment) -> Finding:
    pairs = _with_proven_optimum(experiment, _mnp_beside_pgd(experiment))
    if pairs.empty:
        return None
    worse = pairs[["cost", "cost_other"]].max(axis=1) - pairs["best_cost"]
    agreeing = int((worse <= PAPER_TOLERANCE).sum())
    measured = f"{agreeing} of {len(pairs)} pairs; the largest excess is {worse.max():.2g}."
    return agreeing == len(pairs), measured


def _fewer_iterations(experiment: StoredExperiment) -> Finding:
    pairs = _mnp_beside_pgd(experiment)
    if pairs.empty:
        return None
    fewer = pairs["iterations"] < pairs["iterations_other"]
    return fewer.mean() >= 0.9, (
        f"Fewer in {fewer.sum()} of {len(pairs)} pairs; the medians are {pairs['iterations'].median():g} "
        f"for MNP and {pairs['iterations_other'].median():g} for PGD."
    )


def _grid_stays_above(experiment: StoredExperiment) -> Finding:
    runs = _with_proven_optimum(experiment, experiment.answered[experiment.answered["solver"] == GRID])
    if runs.empty:
        return None
    above = runs["excess"] > rounding(runs["best_cost"])
    return above.mean() >= 0.9, (
        f"Above in {above.sum()} of {len(runs)} runs, by a median of {runs['excess'].median():.2g}."
    )


def _comparable_to_grid(experiment: StoredExperiment) -> Finding:
    pairs = _pairs(experiment, "mnp+fnnqp", GRID)
    if pairs.empty:
        return None
    ratio = geometric_mean(pairs["seconds"]) / geometric_mean(pairs["seconds_other"])
    return ratio <= 3, f"It takes {ratio:.2g} times the grid method's time, over {len(pairs)} pairs."


def _faster_than_pgd(experiment: StoredExperiment) -> Finding:
    pairs = _pairs(experiment, "mnp+fnnqp", "pgd+qp")
    if pairs.empty:
        return None
    faster = pairs["seconds"] < pairs["seconds_other"]
    ratio = geometric_mean(pairs["seconds_other"]) / geometric_mean(pairs["seconds"])
    return faster.mean() >= 0.9, (
        f"Faster in {faster.sum()} of {len(pairs)} pairs; PGD+QP takes {ratio:.3g} times as long."
    )


def _fine_beside_coarse(experiment: StoredExperiment) -> pd.DataFrame:
    """The grid runs nearest to k = 250, beside those nearest to k = 50 (`_other`), if within 10% of each."""
    runs = _with_proven_optimum(experiment, slice_along(experiment, "k")[0])
    runs = runs[runs["solver"] == GRID].dropna(subset="position")
    chosen = []
    for k in (250, 50):
        distance = (runs["position"].astype(float) - k).abs()
        chosen.append(runs[(distance == distance.min()) & (distance <= 0.1 * k)])
    return chosen[0].merge(chosen[1], on="instance_id", suffixes=("", "_other"))


def _slight_grid_error(experiment: StoredExperiment) -> Finding:
    pairs = _fine_beside_coarse(experiment)
    if pairs.empty:
        return None
    fine, coarse = pairs["excess"].median(), pairs["excess_other"].median()
    return fine <= coarse / 10, (
        f"The median excess is {fine:.3g} at k = {pairs['position'].iloc[0]} "
        f"and {coarse:.3g} at k = {pairs['position_other'].iloc[0]}."
    )


def _tenfold_time(experiment: StoredExperiment) -> Finding:
    pairs = _fine_beside_coarse(experiment)
    if pairs.empty:
        return None
    ratio = geometric_mean(pairs["seconds"]) / geometric_mean(pairs["seconds_other"])
    fine, coarse = pairs[["position", "position_other"]].iloc[0]
    return 10 / 3 <= ratio <= 30, f"k = {fine} takes {ratio:.1f} times as long as k = {coarse}."


def _lift_bound_holds(experiment: StoredExperiment) -> Finding:
    runs = experiment.answered
    is_lifted = runs["solver"].str.startswith("lift+")
    # A solver never contradicts itself, so only another method's cost puts the bound to a test.
    lifted = runs[is_lifted & runs["instance_id"].isin(runs.loc[~is_lifted, "instance_id"])]
    if lifted.empty:
        return None
    # `solve` withdraws a bound that its own answer disproves, so a missing one counts against the claim.
    holding = ~lifted["bound_disproved"] & (lifted["lower_bound"] > float("-inf"))
    tight = lifted["best_cost"] - lifted["lower_bound"] <= rounding(lifted["best_cost"]).clip(
        lower=PAPER_TOLERANCE
    )
    return bool(holding.all()), (
        f"It holds in {holding.sum()} of {len(lifted)} runs, and meets the best known cost in "
        f"{(tight & holding).sum()}."
    )


CLAIMS = (
    Claim(
        "MNP and PGD reach the same optimum.",
        "On every instance with a proven optimum, with the same oracle, both end within 0.0001 of it.",
        (1, 2),
        _same_optimum,
    ),
    Claim(
        "MNP needs fewer iterations than PGD.",
        "With the same instance and oracle, MNP stops after fewer iterations in at least 90% of pairs.",
        (1, 2),
        _fewer_iterations,
    ),
    Claim(
        "The grid method stays above the optimum.",
        "Its cost exceeds the proven optimum by more than rounding in at least 90% of runs.",
        (1, 2),
        _grid_stays_above,
    ),
    Claim(
        "MNP+FNNQP is comparable in time to the grid method.",
        "On the same instances, its geometric mean time is at most 3 times the grid method's.",
        (1, 2),
        _comparable_to_grid,
    ),
    Claim(
        "MNP+FNNQP is faster than PGD+QP.",
        "It takes less time on at least 90% of the instances that both ran.",
        (1, 2),
        _faster_than_pgd,
    ),
    Claim(
        "The grid error is slight near k = 250.",
        "The median excess over the proven optimum near k = 250 is at most a tenth of that near k = 50.",
        (4,),
        _slight_grid_error,
    ),
    Claim(
        "That finer grid takes about ten times as long.",
        "The geometric mean time near k = 250, over that near k = 50, is within a factor of 3 of 10.",
        (4,),
        _tenfold_time,
    ),
    Claim(
        "The lift's bound holds.",
        "Every lifted run gives a lower bound, and no other solver finds a cost below it, beyond rounding.",
        (3,),
        _lift_bound_holds,
    ),
)
