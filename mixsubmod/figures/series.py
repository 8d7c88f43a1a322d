"""Sort runs into the series that tables and figures compare, and find what a sweep varies."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, parsed_column

MAX_VARIANTS = 20  # a solver run with more sets of options than this is shown as one series
_LONGEST_NUMBER = 10  # letters; a longer one, such as a value of a logarithmic sweep, is rounded


def solver_settings(experiment: StoredExperiment) -> pd.DataFrame:
    """Each run's options and stopping rule, a column per key."""
    return pd.concat([experiment.parsed("options"), experiment.parsed("stop")], axis=1)


def varying(table: pd.DataFrame) -> list[str]:
    return [key for key in table if table[key].nunique(dropna=False) > 1]


def shown_value(value: Any) -> str:
    if pd.isna(value):
        return "null"
    return f"{value:g}" if isinstance(value, float) and len(str(value)) > _LONGEST_NUMBER else str(value)


def in_words(settings: dict[Any, Any]) -> str:
    return ", ".join(f"{key}={shown_value(value)}" for key, value in settings.items() if not pd.isna(value))


def is_option(experiment: StoredExperiment, key: str) -> bool:
    """Whether the key is a solver's option or stopping setting, and not a setting of the problem."""
    runs = experiment.all_runs
    if key in parsed_column(runs["settings"]):
        return False
    return key in parsed_column(runs["options"]) or key in parsed_column(runs["stop"])


def each_series(
    experiment: StoredExperiment, runs: pd.DataFrame, along: str | None = None
) -> Iterator[tuple[str, pd.DataFrame]]:
    """A label and its share of `runs` for each solver, in the config's order.

    Options that tell a solver's runs apart join its label, except the one that the figure is drawn `along`.
    A solver that is shown by its best runs is one series.
    """
    settings = solver_settings(experiment).drop(columns=[along], errors="ignore")
    for label in dict.fromkeys([*experiment.labels, *runs["label"].unique()]):
        chosen = runs[runs["label"] == label]
        if chosen.empty:
            continue
        own = settings[experiment.runs["label"] == label]
        own = own[varying(own)]
        if label in experiment.shown_best or own.columns.empty or len(own.drop_duplicates()) > MAX_VARIANTS:
            yield label, chosen
            continue
        own = own.loc[chosen.index]
        own = own.sort_values(list(own.columns), key=lambda column: pd.to_numeric(column, errors="coerce"))
        words = pd.Series([in_words(row) for row in own.to_dict("records")], own.index)
        for variant, members in words.groupby(words, sort=False):
            yield (f"{label} ({variant})" if variant else label), chosen.loc[members.index]


def sweep_axes(experiment: StoredExperiment) -> list[str]:
    """The problem settings other than the seed, and then the solver options, that take several values."""
    changing = varying(experiment.parsed("settings"))
    axes = [key for key in experiment.swept if key in changing and key != "seed"]
    for label, own in solver_settings(experiment).groupby(experiment.runs["label"]):
        if label not in experiment.shown_best:
            axes += [key for key in own if own[key].nunique() > 1]
    return list(dict.fromkeys(axes))


def at_drawn_settings(experiment: StoredExperiment) -> tuple[pd.DataFrame, str]:
    """The answered runs on the drawn instance and on its other seeds, and its swept settings in words."""
    settings = experiment.parsed("settings")
    held = [key for key in varying(settings) if key != "seed"]
    runs = experiment.answered
    drawn = experiment.runs.index[experiment.runs["instance_id"] == experiment.drawn_instance]
    if drawn.empty:
        return runs.iloc[:0], ""
    if not held:
        return runs, f"n={runs['n'].max():.0f}"
    words = pd.Series([in_words(row) for row in settings[held].to_dict("records")], settings.index)
    return runs[words[runs.index] == words[drawn[0]]], words[drawn[0]]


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
    runs = runs.assign(position=runs["n"] if axis == "n" and axis not in values else values.get(axis))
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
