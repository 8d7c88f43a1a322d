"""Tests of what the paper says about the answers themselves: their supports and their smoothness."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.reports.claims.evidence import (
    GRID,
    NEARLY_ALL,
    NO_DATA,
    Finding,
    finding,
    mnp_beside_pgd,
    pairs_of,
)


def identical_solutions(experiment: StoredExperiment) -> Finding:
    """With the same support, both have the one best fit on it."""
    supports = _measured(experiment, mnp_beside_pgd(experiment), lambda row: np.flatnonzero(row.x).tobytes())
    if supports.empty:
        return NO_DATA
    same = supports["first"] == supports["second"]
    return finding(same.mean() >= NEARLY_ALL, f"The same support in {same.sum()} of {len(same)} pairs.")


def smaller_supports(experiment: StoredExperiment) -> Finding:
    sizes = _measured(
        experiment, pairs_of(experiment, "mnp+fnnqp", GRID), lambda row: np.count_nonzero(row.x)
    )
    if sizes.empty:
        return NO_DATA
    smaller = sizes["first"] < sizes["second"]
    equal = sizes["first"] == sizes["second"]
    measured = f"Smaller in {smaller.sum()} of {len(sizes)} pairs, and of the same size in {equal.sum()}."
    return finding(smaller.mean() >= NEARLY_ALL, measured)


def smoother(experiment: StoredExperiment) -> Finding:
    roughness = _measured(experiment, pairs_of(experiment, "mnp+fnnqp", GRID), _roughness)
    if roughness.empty:
        return NO_DATA
    less = roughness["first"] < roughness["second"]
    return finding(
        less.mean() >= NEARLY_ALL,
        f"Less in {less.sum()} of {len(less)} pairs; the medians are {roughness['first'].median():.3g} "
        f"for MNP and {roughness['second'].median():.3g} for the grid.",
    )


def _roughness(solution: Any) -> float:
    """The sum of squared second differences of the curve that the paper draws."""
    curve = solution.x if solution.fitted is None else solution.fitted
    return float(np.sum(np.diff(curve, 2) ** 2))


def _measured(
    experiment: StoredExperiment, pairs: pd.DataFrame, measure: Callable[[Any], Any]
) -> pd.DataFrame:
    """The measure of the `first` and the `second` answer of each pair whose answers are stored."""
    solutions = experiment.solutions([*pairs["run_id"], *pairs["run_id_other"]])
    values = {solution.Index: measure(solution) for solution in solutions.itertuples()}
    return pd.DataFrame(
        {"first": pairs["run_id"].map(values), "second": pairs["run_id_other"].map(values)}
    ).dropna()
