"""Compare an experiment's solvers: who reached the best known cost, and how fast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.series import each_series

SHORTEST_SECONDS = 1e-9  # a clock can report 0, which has no logarithm


@dataclass(frozen=True)
class SolverSummary:
    """`shared_seconds` is over the instances that every solver answered, so it is the one to compare."""

    experiment: str
    solver: str
    runs: int
    reached_best: int
    proven: int
    failed: int
    disproved: int
    seconds: float
    shared_seconds: float


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values.clip(lower=SHORTEST_SECONDS)).mean()))


def reached_best(experiment: StoredExperiment) -> pd.Series:
    """For each run, whether it came within the experiment's tightest `atol` of the best known cost."""
    runs = experiment.answered
    atol = experiment.parsed("stop")["atol"].min() if len(runs) else 0.0
    reached = runs["cost"] - runs["best_cost"] <= np.maximum(atol, rounding(runs["best_cost"]))
    return reached.reindex(experiment.runs.index, fill_value=False)


def shared_instances(experiment: StoredExperiment, runs: pd.DataFrame) -> set[str]:
    """The instances on which every series among `runs` has a run."""
    covered = [set(own["instance_id"]) for _, own in each_series(experiment, runs)]
    return set.intersection(*covered) if covered else set()


def summarise(experiment: StoredExperiment) -> list[SolverSummary]:
    reached, shared = reached_best(experiment), shared_instances(experiment, experiment.answered)
    summaries = []
    for label, runs in each_series(experiment, experiment.runs):
        answered = experiment.answered[experiment.answered.index.isin(runs.index)]
        summaries.append(
            SolverSummary(
                experiment=experiment.name,
                solver=label,
                runs=len(runs),
                reached_best=int(reached[runs.index].sum()),
                proven=int(((answered["status"] == "optimal") & ~answered["bound_disproved"]).sum()),
                failed=len(runs) - len(answered),
                disproved=int(answered["bound_disproved"].sum()),
                seconds=geometric_mean(answered["seconds"]),
                shared_seconds=geometric_mean(answered.loc[answered["instance_id"].isin(shared), "seconds"]),
            )
        )
    return summaries
