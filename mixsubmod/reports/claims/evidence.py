"""What the tests of the claims have in common: their outcomes, and the runs that they compare."""

from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import TIMING_NOISE

PAPER_TOLERANCE = 1e-4
NEARLY_ALL = 0.9  # the share of instances on which a claim must hold
GRID = "cont-submodular"
_ORACLES = ("qp", "fnnqp", "sweep")


class Outcome(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    INCONCLUSIVE = "inconclusive"
    NO_DATA = "no data"


class Finding(NamedTuple):
    outcome: Outcome
    measured: str


NO_DATA = Finding(Outcome.NO_DATA, "The runs that this test needs are not stored.")


def finding(holds: bool, measured: str) -> Finding:
    return Finding(Outcome.REPRODUCED if holds else Outcome.NOT_REPRODUCED, measured)


def timed_finding(holds: Callable[[float], bool], measured: str) -> Finding:
    """`holds(factor)` is the test with one solver's times multiplied by a factor, as noise could do."""
    results = {bool(holds(factor)) for factor in (1 / TIMING_NOISE, 1.0, TIMING_NOISE)}
    if len(results) > 1:
        return Finding(Outcome.INCONCLUSIVE, f"{measured} Noise in the timings could turn the verdict.")
    return finding(results.pop(), measured)


def runs_of(experiment: StoredExperiment, solver: str, *, shuffled: bool = False) -> pd.DataFrame:
    """The solver's answered runs, with the entries in the paper's order or else in a random one."""
    runs = experiment.answered[experiment.answered["solver"] == solver]
    seeds = experiment.parsed("options").reindex(index=runs.index, columns=["shuffle"])["shuffle"]
    return runs[seeds.notna() == shuffled]


def side_by_side(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The pairs of runs on the same instance; the second's columns end in `_other`."""
    return first.merge(second, on="instance_id", suffixes=("", "_other"))


def pairs_of(experiment: StoredExperiment, first: str, second: str) -> pd.DataFrame:
    return side_by_side(runs_of(experiment, first), runs_of(experiment, second))


def stack_runs(experiment: StoredExperiment, minimizer: str) -> pd.DataFrame:
    """The runs of a minimiser over any oracle, on the instances with a proven optimum."""
    return proven(pd.concat(runs_of(experiment, f"{minimizer}+{oracle}") for oracle in _ORACLES))


def mnp_beside_pgd(experiment: StoredExperiment, *, shuffled: bool = False) -> pd.DataFrame:
    """Pairs with the same oracle, on the instances with a proven optimum. Only PGD's run may be shuffled."""
    pairs = [
        side_by_side(
            runs_of(experiment, f"mnp+{oracle}"), runs_of(experiment, f"pgd+{oracle}", shuffled=shuffled)
        )
        for oracle in _ORACLES
    ]
    return proven(pd.concat(pairs, ignore_index=True))


def proven(runs: pd.DataFrame) -> pd.DataFrame:
    """Those of the runs whose instance has a proof, with their `excess` over the optimum."""
    runs = runs[runs["optimum_known"]]
    return runs.assign(excess=runs["cost"] - runs["best_cost"])
