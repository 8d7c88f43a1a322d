"""Sort runs into the series that tables and figures compare, and find what a sweep varies."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment

MAX_VARIANTS = 20  # a solver run with more sets of options than this is shown as one series


def solver_settings(experiment: StoredExperiment) -> pd.DataFrame:
    """Each run's options and stopping rule, a column per key."""
    return pd.concat([experiment.parsed("options"), experiment.parsed("stop")], axis=1)


def varying(table: pd.DataFrame) -> list[str]:
    return [key for key in table if table[key].nunique(dropna=False) > 1]


def in_words(settings: dict[Any, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items() if not pd.isna(value))


def each_series(
    experiment: StoredExperiment, runs: pd.DataFrame, along: str | None = None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """A label and its share of `runs` for each solver, in the config's order.

    Options that tell a solver's runs apart join its label, except the one that the figure is drawn `along`.
    """
    settings = solver_settings(experiment).drop(columns=[along], errors="ignore")
    for solver in dict.fromkeys([*experiment.solvers, *runs["solver"].unique()]):
        own = settings[experiment.runs["solver"] == solver]
        own = own[varying(own)]
        chosen = runs[runs["solver"] == solver]
        if chosen.empty:
            continue
        if own.columns.empty or len(own.drop_duplicates()) > MAX_VARIANTS:
            yield solver, chosen
            continue
        own = own.loc[chosen.index]
        own = own.sort_values(list(own.columns), key=lambda column: pd.to_numeric(column, errors="coerce"))
        words = pd.Series([in_words(row) for row in own.to_dict("records")], own.index)
        for variant, members in words.groupby(words, sort=False):
            yield (f"{solver} ({variant})" if variant else solver), chosen.loc[members.index]


def sweep_axes(experiment: StoredExperiment) -> list[str]:
    """The problem settings other than the seed, and then the solver options, that take several values."""
    changing = varying(experiment.parsed("settings"))
    axes = [key for key in experiment.swept if key in changing and key != "seed"]
    for _, own in solver_settings(experiment).groupby(experiment.runs["solver"]):
        axes += [key for key in own if own[key].nunique() > 1]
    return list(dict.fromkeys(axes))


def slice_along(
    experiment: StoredExperiment, axis: str, runs: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, str]:
    """The answered runs, or `runs`, with their value of `axis` as `position`, and what was held fixed.

    Every other problem setting but the seed is held where the sweep has most runs, at the drawn instance's
    value if that is such a place.
    """
    settings = experiment.parsed("settings")
    values = settings if axis in settings else solver_settings(experiment)
    runs = experiment.answered if runs is None else runs
    runs = runs.assign(position=runs["n"] if axis == "n" else values.get(axis))
    held = [key for key in varying(settings) if key not in (axis, "seed")]
    if not held or runs.empty:
        return runs, ""
    words = pd.Series(
        [in_words(row) for row in settings.loc[runs.index, held].to_dict("records")], runs.index
    )
    drawn = in_words({key: experiment.drawn_settings.get(key) for key in held})
    counts = words.value_counts()
    chosen = drawn if counts.get(drawn) == counts.max() else counts.index[0]
    return runs[words == chosen], chosen
