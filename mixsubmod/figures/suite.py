"""The figures of a suite: each experiment's runs by instance, and the profiles over all of them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.comparison import SHORTEST_SECONDS, proved
from mixsubmod.figures.profile import draw_profile
from mixsubmod.figures.series import each_series, in_words, varying
from mixsubmod.figures.style import GREY, Looks, literal, panel_grid

_ROW_HEIGHT = 0.3  # inches
_MARGIN_HEIGHT = 0.7
_MAX_HEIGHT = 40.0
_SOLVERS_SPAN = 0.6  # of a row, over which its solvers are spread
_GAP_RANGE = (1e-5, 1.0)  # a gap outside it is drawn at its end
_NO_ANSWER = 100.0  # where a failed run stands on the axis of gaps
_SETTINGS_LETTERS = 48
_DECADE_MARGIN = 0.05
_PROFILE_HEIGHT = 2.8


def instances_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """A row for each setting, with a mark for each run: its time if it proved the optimum, else its gap."""
    runs = experiment.runs
    names = _row_names(experiment)
    row_of = {name: row for row, name in enumerate(names.unique())}
    figure.set_figheight(min(_MARGIN_HEIGHT + _ROW_HEIGHT * len(row_of), _MAX_HEIGHT))
    times, gaps = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])

    is_proven = proved(experiment)
    series = dict(each_series(experiment, runs))
    for place, (label, own) in enumerate(series.items()):
        shift = _SOLVERS_SPAN * ((place + 0.5) / len(series) - 0.5)
        rows = names[own.index].map(row_of) + shift
        proven = is_proven[own.index]
        times.plot(own["seconds"][proven].clip(lower=SHORTEST_SECONDS), rows[proven], **looks.points(label))
        gaps.plot(_relative_gaps(own[~proven]), rows[~proven], **looks.points(label))

    _time_axis(times, runs["seconds"][is_proven])
    times.set_ylim(len(row_of) - 0.5, -0.5)
    times.set_yticks(range(len(row_of)), [literal(name, _SETTINGS_LETTERS) for name in row_of])
    _gap_axis(gaps)
    for axes in (times, gaps):
        axes.set_yticks(np.arange(len(row_of)) + 0.5, minor=True)
        axes.tick_params(axis="y", which="both", length=0)
        axes.grid(axis="x")
        axes.grid(axis="y", which="minor")


def _row_names(experiment: StoredExperiment) -> pd.Series:
    """Each run's swept settings other than the seed, in words, in rising order."""
    settings = experiment.parsed("settings")
    swept = [key for key in varying(settings) if key != "seed"]
    if not swept:
        return pd.Series(experiment.name, settings.index)
    ordered = settings[swept].sort_values(swept, key=_as_numbers_if_possible)
    return pd.Series([in_words(row) for row in ordered.to_dict("records")], ordered.index)


def _as_numbers_if_possible(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce")
    return numbers if numbers.notna().any() else column.astype(str)


def _relative_gaps(runs: pd.DataFrame) -> pd.Series:
    """A disproved bound counts as none."""
    bounds = runs["lower_bound"].mask(runs["bound_disproved"], -np.inf)
    gaps = (runs["cost"] - bounds) / runs["cost"].abs()
    return gaps.fillna(0.0).clip(*_GAP_RANGE).mask(runs["status"] == "failed", _NO_ANSWER)


def _time_axis(axes: Axes, seconds: pd.Series) -> None:
    """Whole decades, with room for the marks at either end."""
    powers = np.log10(seconds.clip(lower=SHORTEST_SECONDS)) if len(seconds) else np.zeros(1)
    low = np.floor(powers.min() - _DECADE_MARGIN)
    high = np.ceil(powers.max() + _DECADE_MARGIN)
    axes.set(xscale="log", xlim=(10**low, 10**high), xlabel="time to a proof (s)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xticks([], minor=True)


def _gap_axis(axes: Axes) -> None:
    ticks = {1e-4: "0.01%", 1e-2: "1%", 1.0: "≥100%", _NO_ANSWER: "failed"}
    axes.set(xscale="log", xlim=(_GAP_RANGE[0] / 2, 2 * _NO_ANSWER), xlabel="with no proof: gap / |cost|")
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xticks([], minor=True)
    axes.axvline(_NO_ANSWER, color=GREY, linewidth=0.6, zorder=1)


def suite_figure(figure: Figure, experiments: Sequence[StoredExperiment], looks: Looks) -> None:
    proofs, answers = panel_grid(figure, 2, height=_PROFILE_HEIGHT)
    proving = suite_ratios(experiments, [proved(each) for each in experiments])
    reaching = suite_ratios(experiments, [within_tolerance(each) for each in experiments])
    draw_profile(proofs, proving, looks, "instances proven")
    draw_profile(answers, reaching, looks, "instances at the best known cost")
    for axes in (proofs, answers):
        axes.set_title(f"all {len(proving):,} instances")


def within_tolerance(experiment: StoredExperiment) -> pd.Series:
    """For each run, whether its stopping rule's tolerance covers its distance from the best known cost."""
    runs = experiment.runs
    stop = experiment.parsed("stop").reindex(columns=["atol", "rtol"]).astype(float)
    tolerance = np.maximum(stop["atol"], stop["rtol"] * runs["best_cost"].abs())
    return runs["cost"] - runs["best_cost"] <= np.maximum(tolerance, rounding(runs["best_cost"]))


def suite_ratios(experiments: Sequence[StoredExperiment], solved: Sequence[pd.Series]) -> pd.DataFrame:
    """Time over the fastest time, for every instance and solver; infinite unless the run is among `solved`.

    So a solver gains nothing by skipping an instance.
    """
    tables = []
    for experiment, is_solved in zip(experiments, solved, strict=True):
        runs = experiment.runs
        runs = runs.assign(seconds=runs["seconds"].clip(lower=SHORTEST_SECONDS).where(is_solved))
        times = {
            label: own.groupby("instance_id")["seconds"].min() for label, own in each_series(experiment, runs)
        }
        tables.append(pd.DataFrame(times, index=experiment.instance_ids, dtype=float))
    joined = pd.concat(tables, ignore_index=True)
    return joined.div(joined.min(axis=1), axis=0).fillna(np.inf)
