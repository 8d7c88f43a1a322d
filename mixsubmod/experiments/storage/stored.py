"""Read stored results, complete or partial. Nothing here solves or writes."""

import json
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from mixsubmod.experiments.storage.config_record import config_is_changed, config_path
from mixsubmod.experiments.storage.rows import file_batches, read_rows
from mixsubmod.experiments.storage.table_file import DamagedFile, read_stamp
from mixsubmod.experiments.storage.tables import SCHEMAS, table_path
from mixsubmod.model.errors import MixsubmodWarning

ROUNDING = 1e-7  # relative; a cost that undercuts a bound by less than this disproves nothing
_ROUNDING_NEAR_ZERO = 1e-12


@dataclass(frozen=True)
class StoredExperiment:
    """An experiment's current runs, with the manifest of the plan that asked for them.

    Attributes:
        labels: What figures and tables call the solvers, in the config's order.
        shown_best: The labels that are shown by their best run on each instance.
        metrics: The names of the metrics.
        panels: The panels that the config asks for, if any.
        band: How the spread over seeds is shown: `range` or `quartiles`.
        is_in_suite: Whether a report compares the solvers over all such experiments in the folder.
        absent: For the label of each solver that was not installed, a note that says so.
        all_runs: The current rows of runs.parquet but the skipped, with the columns that `_judged` adds.
        skipped: The current rows whose solver did not take the instance. `error` says why.
        superseded: How many rows are not current.
        damaged: The names of the files that are not as they were written.
        chosen: The labels to show; None for all.
    """

    folder: Path
    figure: int | None
    planned: int
    drawn_instance: str
    drawn_settings: dict[str, Any]
    swept: list[str]
    labels: list[str]
    shown_best: list[str]
    metrics: list[str]
    panels: list[dict[str, str]]
    band: str
    is_in_suite: bool
    absent: dict[str, str]
    all_runs: pd.DataFrame
    skipped: pd.DataFrame
    superseded: int
    damaged: list[str]
    chosen: Collection[str] | None = None

    @property
    def name(self) -> str:
        """The folder's name, which unlike the config's is unique in its results folder."""
        return self.folder.resolve().name

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The runs to show: those of the chosen solvers, less those that `show: best` hides."""
        runs = self.all_runs
        if self.chosen is not None:
            runs = runs[runs["label"].isin(self.chosen)]
        # Ties go by id: to choose the fastest would flatter the solver.
        rivals = runs[runs["label"].isin(self.shown_best)].sort_values(["cost", "run_id"])
        return runs.drop(rivals.index[rivals.duplicated(["label", "instance_id"])])

    @property
    def shown_labels(self) -> list[str]:
        """The chosen solvers, with those that were skipped throughout or not installed."""
        labels = dict.fromkeys([*self.labels, *self.absent])
        return [label for label in labels if self.chosen is None or label in self.chosen]

    @cached_property
    def instance_ids(self) -> list[str]:
        """The instances that have a current row, of any solver and status."""
        return list(dict.fromkeys([*self.all_runs["instance_id"], *self.skipped["instance_id"]]))

    def with_every_run(self, swept_over: str | None = None) -> Self:
        """The experiment without `show: best`: for all solvers, or for those that sweep this option."""
        if swept_over is None:
            return replace(self, shown_best=[])
        options = pd.concat([parsed_column(self.all_runs[column]) for column in ("options", "stop")], axis=1)
        counts = options[swept_over].groupby(self.all_runs["label"]).nunique()
        return replace(self, shown_best=[label for label in self.shown_best if counts.get(label, 0) <= 1])

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Every failed run, shown or not."""
        return self.all_runs[self.all_runs["status"] == "failed"]

    @cached_property
    def answered(self) -> pd.DataFrame:
        """The runs to show that did not fail."""
        return self.runs[self.runs["status"] != "failed"]

    @property
    def drawn(self) -> pd.DataFrame:
        """The answered runs on the instance whose signals and cost curves are drawn."""
        return self.answered[self.answered["instance_id"] == self.drawn_instance]

    @cached_property
    def _metric_rows(self) -> pd.DataFrame:
        return read_rows(self.folder, "metrics")

    @cached_property
    def metric_values(self) -> pd.DataFrame:
        """A column for each metric and a row for each of `all_runs`; NaN where there is no value."""
        run_ids = self.all_runs["run_id"]
        values = self._metric_rows.pivot(index="run_id", columns="metric", values="value")
        return values.reindex(index=run_ids, columns=self.metrics).set_axis(run_ids.index).astype(float)

    @cached_property
    def unscored(self) -> dict[str, int]:
        """For each metric that failed or is still to be worked out, on how many answers."""
        answers = self.all_runs.loc[self.all_runs["status"] != "failed", "run_id"]
        counts = {}
        for metric in self.metrics:
            scored = self._metric_rows.loc[self._metric_rows["metric"] == metric, "run_id"]
            counts[metric] = int((~answers.isin(scored)).sum())
        return {metric: count for metric, count in counts.items() if count}

    def parsed(self, column: str) -> pd.DataFrame:
        """One of the JSON columns of `runs`, as a table with a column per key."""
        return parsed_column(self.runs[column])

    def iterations(self, run_ids: Iterable[str]) -> pd.DataFrame:
        """The runs' histories, each cost the best so far. Those in a damaged file are left out."""
        steps = read_rows(self.folder, "iterations", set(run_ids))
        return steps.assign(cost=steps.groupby("run_id")["cost"].cummin())

    def metric_curves(self, run_ids: Iterable[str], metric: str) -> pd.DataFrame:
        steps = read_rows(self.folder, "metric_curves", set(run_ids))
        return steps[steps["metric"] == metric]

    def solutions(self, run_ids: Iterable[str]) -> pd.DataFrame:
        """The runs' answers, by id. Those in a damaged file are left out."""
        return read_rows(self.folder, "solutions", set(run_ids)).set_index("run_id")


def rounding(cost: Any) -> Any:
    """How far two costs near `cost` may differ through floating point and back ends' tolerances alone."""
    return ROUNDING * abs(cost) + _ROUNDING_NEAR_ZERO


def parsed_column(texts: pd.Series) -> pd.DataFrame:
    texts = texts.fillna("{}")
    decoded = {text: json.loads(text) for text in texts.unique()}
    rows = [{key: _hashable(value) for key, value in decoded[text].items()} for text in texts]
    return pd.DataFrame(rows, index=texts.index, dtype=object)


def read_manifest(folder: Path) -> dict[str, Any]:
    """What `Plan.manifest` stored, with the keys that format 1 lacks filled in."""
    stamp = read_stamp(table_path(folder, "runs"))
    return {
        "labels": stamp["solvers"],
        "shown_best": [],
        "metrics": [],
        "panels": [],
        "band": "range",
        "suite": False,
        "absent": {},
    } | stamp


def load_experiment(folder: Path) -> StoredExperiment:
    """Warns of each damaged file. Raises `DamagedFile` only if the manifest itself is lost."""
    manifest = read_manifest(folder)
    runs = read_rows(folder, "runs")
    current = runs[runs["current"]]
    current = current.assign(label=current["label"].fillna(current["solver"]))
    is_skipped = current["status"] == "skipped"
    return StoredExperiment(
        folder,
        figure=manifest["figure"],
        planned=manifest["planned"],
        drawn_instance=manifest["drawn_instance"],
        drawn_settings=manifest["drawn_settings"],
        swept=manifest["swept"],
        labels=manifest["labels"],
        shown_best=manifest["shown_best"],
        metrics=manifest["metrics"],
        panels=manifest["panels"],
        band=manifest["band"],
        is_in_suite=manifest["suite"],
        absent=manifest["absent"],
        all_runs=_judged(current[~is_skipped].reset_index(drop=True)),
        skipped=current[is_skipped],
        superseded=len(runs) - len(current),
        damaged=_damaged_files(folder, manifest["format"]),
    )


def experiment_folders(results: Path) -> list[Path]:
    """The experiments directly in `results`, or `results` itself if it is one. Deeper ones do not count."""
    if table_path(results, "runs").is_file():
        return [results]
    return sorted(path.parent for path in results.glob("*/runs.parquet"))


def readable_folders(results: Path) -> list[Path]:
    """The same, less those whose manifest is lost, which earn a warning unless there is no other."""
    folders = []
    damage = []
    for folder in experiment_folders(results):
        try:
            read_manifest(folder)
            folders.append(folder)
        except DamagedFile as error:
            damage.append(error)
    if damage and not folders:
        raise damage[0]
    for each in damage:
        warnings.warn(f"{each.fault}. That experiment is left out.", MixsubmodWarning, stacklevel=1)
    return folders


def _damaged_files(folder: Path, version: int) -> list[str]:
    faults = {}
    for table in SCHEMAS:
        try:
            for _ in file_batches(folder, table, ["run_id"]):
                pass
        except DamagedFile as error:
            faults[table_path(folder, table).name] = f"{error.fault}. Only what is whole is used."
    if version > 1 and config_is_changed(folder):
        path = config_path(folder)
        faults[path.name] = f"{path} is damaged or was edited. No result depends on it."
    for message in faults.values():
        warnings.warn(message, MixsubmodWarning, stacklevel=1)
    return list(faults)


def _judged(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with what the others on the same instance say of each.

    `best_cost` is the least cost found there, and `optimum_known` whether an undisputed proof exists.
    `bound_disproved` marks a bound above that cost, and `history_disproved` a history below a sound bound.
    """

    def on_instance(values: pd.Series, summary: str) -> pd.Series:
        return values.groupby(runs["instance_id"]).transform(summary)

    answered = runs["status"] != "failed"
    best = on_instance(runs["cost"].where(answered), "min")
    bounds = runs["lower_bound"].where(answered)
    disproved = bounds > best + rounding(best)
    bound = on_instance(bounds.mask(disproved), "max").replace(-np.inf, np.nan)
    return runs.assign(
        best_cost=best,
        bound_disproved=disproved,
        optimum_known=on_instance((runs["status"] == "optimal") & ~disproved, "any"),
        history_disproved=runs["history_cost"] < bound - rounding(bound),
    )


def _hashable(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value
