"""One row for each solver of an experiment: how often it was right, and how fast."""

from dataclasses import dataclass

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import geometric_mean, proved, reached_best, shared_instances
from mixsubmod.figures.series import each_series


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


def summarise(experiment: StoredExperiment) -> list[SolverSummary]:
    reached, shared = reached_best(experiment), shared_instances(experiment, experiment.answered)
    proven, summaries = proved(experiment), []
    for label, runs in each_series(experiment, experiment.runs):
        answered = experiment.answered[experiment.answered.index.isin(runs.index)]
        summaries.append(
            SolverSummary(
                experiment=experiment.name,
                solver=label,
                runs=len(runs),
                reached_best=int(reached[runs.index].sum()),
                proven=int(proven[runs.index].sum()),
                failed=len(runs) - len(answered),
                disproved=int(answered["bound_disproved"].sum()),
                seconds=geometric_mean(answered["seconds"]),
                shared_seconds=geometric_mean(answered.loc[answered["instance_id"].isin(shared), "seconds"]),
            )
        )
    return summaries
