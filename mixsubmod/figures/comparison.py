"""Compare an experiment's solvers: who reached the best known cost, and how fast."""

import numpy as np
import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.series import each_series

SHORTEST_SECONDS = 1e-9  # a clock can report 0, which has no logarithm
# The factor by which a time may differ between two runs of the same work, as a machine's load drifts.
TIMING_NOISE = 1.5


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values.clip(lower=SHORTEST_SECONDS)).mean()))


def reached_best(experiment: StoredExperiment) -> pd.Series:
    """For each run, whether it came within the experiment's tightest `atol` of the best known cost."""
    runs = experiment.answered
    atol = experiment.parsed("stop")["atol"].min() if len(runs) else 0.0
    reached = runs["cost"] - runs["best_cost"] <= np.maximum(atol, rounding(runs["best_cost"]))
    return reached.reindex(experiment.runs.index, fill_value=False)


def proved(experiment: StoredExperiment) -> pd.Series:
    """For each run, whether it ended as `optimal` with a bound that no other run disproves."""
    runs = experiment.answered
    proven = (runs["status"] == "optimal") & ~runs["bound_disproved"]
    return proven.reindex(experiment.runs.index, fill_value=False)


def shared_instances(experiment: StoredExperiment, runs: pd.DataFrame) -> set[str]:
    """The instances on which every series among `runs` has a run."""
    covered = [set(own["instance_id"]) for _, own in each_series(experiment, runs)]
    return set.intersection(*covered) if covered else set()
