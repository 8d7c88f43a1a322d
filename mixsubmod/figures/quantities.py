"""What a panel or a table can show of a run, and its spread over seeds."""

from typing import Any

import numpy as np
import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding

_COLUMNS = {"cost": "cost", "time": "seconds", "cpu_time": "cpu_seconds", "iterations": "iterations"}
_NAMES = {"time": "time (s)", "cpu_time": "CPU time (s)", "f1": "F1"}
_QUANTILES = {"range": (0.0, 1.0), "quartiles": (0.25, 0.75)}
_STAND_IN = 1e300  # for infinity, between which and a number a quantile cannot be interpolated
_SURELY_INFINITE = 1e290


def values_of(experiment: StoredExperiment, runs: pd.DataFrame, quantity: str) -> pd.Series:
    """The quantity for each of these rows of the experiment's runs."""
    if quantity in experiment.metrics:
        return experiment.metric_values.loc[runs.index, quantity]
    return solver_values(runs, quantity)


def solver_values(rows: pd.DataFrame, quantity: str) -> pd.Series:
    """A quantity that is no metric, for runs or for the steps of one. With no bound, the gap is infinite."""
    if quantity == "excess":
        return above(rows["cost"], rows["best_cost"])
    if quantity == "gap":
        return above(rows["cost"], rows["lower_bound"])
    return rows[_COLUMNS[quantity]].astype(float)


def above(cost: pd.Series, floor: pd.Series | float) -> pd.Series:
    """cost - floor, or 0 if that is no more than rounding."""
    difference = cost - floor
    return difference.mask(np.isfinite(difference) & (difference <= rounding(floor)), 0.0)


def name_of(quantity: str, runs: pd.DataFrame) -> str:
    """The words for an axis or a heading. A user's metric goes by its function's name."""
    if quantity == "excess":
        return f"cost above the {best_cost_name(runs)}"
    return _NAMES.get(quantity, quantity.rpartition(":")[2].replace("_", " "))


def best_cost_name(runs: pd.DataFrame) -> str:
    """The word "optimum" only if every instance among the runs has an undisputed proof."""
    return "optimum" if runs["optimum_known"].all() else "best known cost"


def spread(values: pd.Series, groups: Any, band: str) -> pd.DataFrame:
    """The `low` end of the band, the `median` and the `high` end in each group. NaN is left out."""
    low, high = _QUANTILES[band]
    grouped = values.clip(-_STAND_IN, _STAND_IN).groupby(groups)
    table = pd.DataFrame(
        {"low": grouped.quantile(low), "median": grouped.median(), "high": grouped.quantile(high)}
    )
    return table.mask(table > _SURELY_INFINITE, np.inf).mask(table < -_SURELY_INFINITE, -np.inf)
