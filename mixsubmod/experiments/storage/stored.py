"""Read stored results, complete or partial. Nothing here solves or writes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mixsubmod.experiments.storage.journal import read_records
from mixsubmod.experiments.storage.tables import SCHEMAS, damaged, read_stamp, rows_of, table_path

ROUNDING = 1e-7  # relative; a cost that undercuts a bound by less than this disproves nothing


@dataclass(frozen=True)
class StoredExperiment:
    """An experiment's current runs, with the manifest of the plan that asked for them."""

    folder: Path
    figure: int | None
    planned: int
    drawn_instance: str
    drawn_settings: dict[str, Any]
    swept: list[str]
    solvers: list[str]
    runs: pd.DataFrame
    superseded: int

    @property
    def name(self) -> str:
        """The folder's name, which unlike the config's is unique in its results folder."""
        return self.folder.resolve().name

    @cached_property
    def failures(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] == "failed"]

    @cached_property
    def answered(self) -> pd.DataFrame:
        """The runs that did not fail, with `best_cost` on their instance and `bound_disproved`."""
        runs = self.runs[self.runs["status"] != "failed"]
        best = runs.groupby("instance_id")["cost"].transform("min")
        return runs.assign(best_cost=best, bound_disproved=runs["lower_bound"] > best + rounding(best))

    @property
    def drawn(self) -> pd.DataFrame:
        """The answered runs on the instance whose signals and cost curves are drawn."""
        return self.answered[self.answered["instance_id"] == self.drawn_instance]

    def parsed(self, column: str) -> pd.DataFrame:
        """One of the JSON columns of `runs`, as a table with a column per key."""
        texts = self.runs[column].fillna("{}")
        decoded = {text: json.loads(text) for text in texts.unique()}
        rows = [{key: _hashable(value) for key, value in decoded[text].items()} for text in texts]
        return pd.DataFrame(rows, index=self.runs.index, dtype=object)

    def iterations(self, run_ids: Sequence[str]) -> pd.DataFrame:
        return _read(self.folder, "iterations", list(run_ids))

    def solutions(self, run_ids: Sequence[str]) -> pd.DataFrame:
        return _read(self.folder, "solutions", list(run_ids)).set_index("run_id")


def rounding(cost: Any) -> Any:
    """How far two costs near `cost` may differ through floating point and back ends' tolerances alone."""
    return ROUNDING * abs(cost) + 1e-12


def load_experiment(folder: Path) -> StoredExperiment:
    manifest = read_stamp(table_path(folder, "runs"))
    runs = _read(folder, "runs")
    current = runs[runs["current"]].reset_index(drop=True)
    keys = ("figure", "planned", "drawn_instance", "drawn_settings", "swept", "solvers")
    return StoredExperiment(
        folder, **{key: manifest[key] for key in keys}, runs=current, superseded=len(runs) - len(current)
    )


def experiment_folders(results: Path) -> list[Path]:
    """The experiments directly in `results`, or `results` itself if it is one. Deeper ones do not count."""
    if table_path(results, "runs").is_file():
        return [results]
    return sorted(path.parent for path in results.glob("*/runs.parquet"))


def _hashable(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _read(folder: Path, table: str, run_ids: list[str] | None = None) -> pd.DataFrame:
    # The journal is read first: if a runner folds it meanwhile, its runs are then in the table.
    wanted = None if run_ids is None else set(run_ids)
    records = [record for record in read_records(folder) if wanted is None or record["run_id"] in wanted]
    recent = pa.Table.from_pylist([row for each in records for row in rows_of(each, table)], SCHEMAS[table])
    path = table_path(folder, table)
    read_stamp(path)
    try:
        with path.open("rb") as file:
            only = None if run_ids is None else [("run_id", "in", [*run_ids, ""])]
            folded = pq.read_table(file, filters=only)
    except (pa.ArrowInvalid, OSError):
        raise damaged(path, "damaged") from None
    replaced = {record["run_id"] for record in records}
    kept = pa.array([run_id not in replaced for run_id in folded["run_id"].to_pylist()], pa.bool_())
    return pa.concat_tables([folded.filter(kept).cast(SCHEMAS[table]), recent]).to_pandas()
