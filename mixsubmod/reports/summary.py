"""One row for each solver of an experiment: how often it was right, and how fast."""

import math
from dataclasses import astuple, dataclass

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import geometric_mean, proved, reached_best, shared_instances
from mixsubmod.figures.series import each_series

HEADINGS = (
    "Experiment",
    "Solver",
    "Runs",
    "Reached best",
    "Proven optimal",
    "Failed",
    "Bound disproved",
    "Geo. mean time (s)",
    "On shared instances (s)",
)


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

    def cells(self) -> list[str]:
        """A text under each of the `HEADINGS`."""
        return [_cell(value) for value in astuple(self)]


def _cell(value: str | float) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:.3g}"


def summarise(experiment: StoredExperiment) -> list[SolverSummary]:
    reached = reached_best(experiment)
    shared = shared_instances(experiment, experiment.answered)
    proven = proved(experiment)
    summaries = []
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
