"""Bring the stored metrics up to date with the config. Nothing is solved."""

import numbers
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from tqdm import tqdm

from mixsubmod.experiments.execution.execute import build_quietly, reason_for
from mixsubmod.experiments.metrics.spec import MetricSpec
from mixsubmod.experiments.plan import Plan
from mixsubmod.experiments.problems.instance import Instance
from mixsubmod.experiments.run import InstanceSpec, Run
from mixsubmod.experiments.storage.rows import file_batches, of_runs
from mixsubmod.experiments.storage.table_file import read_stamp, write_table
from mixsubmod.experiments.storage.tables import SCHEMAS, table_path
from mixsubmod.model.errors import InputError, MixsubmodWarning

_PROGRESS_DELAY_SECONDS = 3


def update_metrics(plan: Plan, folder: Path) -> None:
    """Score the answers, and the recorded iterates for the metrics that a panel follows over a run."""
    scorer = _Scorer(plan)
    _update(scorer, plan.metrics, folder, "metrics", points="solutions")
    _update(scorer, plan.followed_metrics, folder, "metric_curves", points="iterates")
    for metric, reason in scorer.faults.items():
        warnings.warn(f"{plan.name}: the metric {metric} failed: {reason}", MixsubmodWarning, stacklevel=1)


class _Scorer:
    """Applies metrics to stored points, holding one instance at a time."""

    def __init__(self, plan: Plan) -> None:
        self.runs = {run.id: run for run in plan.runs}
        self.faults: dict[str, str] = {}  # the first of each metric
        self._built: dict[str, Instance] = {}

    def value(self, metric: MetricSpec, run: Run, point: dict[str, Any]) -> float | None:
        """None if the metric failed. The next `run` then tries it again."""
        instance = self._instance(run.instance)
        truth = None if instance.truth is None else instance.truth.copy()
        try:
            return _as_number(metric.function(instance.problem, _as_vector(point, instance), truth))
        except (Exception, SystemExit) as error:  # a plug-in may raise anything
            self.faults.setdefault(metric.name, reason_for(error))
            return None

    def _instance(self, spec: InstanceSpec) -> Instance:
        if spec.id not in self._built:
            self._built.clear()
            self._built[spec.id] = build_quietly(spec)
        return self._built[spec.id]


def _update(scorer: _Scorer, metrics: list[MetricSpec], folder: Path, table: str, points: str) -> None:
    if not metrics:
        return
    path = table_path(folder, table)
    stored_digests = read_stamp(path).get("digests", {})
    digests = stored_digests | {metric.name: metric.digest for metric in metrics}
    unchanged = pa.array(
        [name for name in stored_digests if digests[name] == stored_digests[name]], pa.string()
    )
    kept = [rows.filter(pc.is_in(rows["metric"], unchanged)) for rows in file_batches(folder, table)]
    done: set[tuple[str, str]] = set()
    for rows in kept:
        done.update(zip(rows["run_id"].to_pylist(), rows["metric"].to_pylist(), strict=True))
    lacking = {
        run_id: own
        for run_id in scorer.runs
        if (own := [metric for metric in metrics if (run_id, metric.name) not in done])
    }
    if lacking:
        added = list(_new_rows(scorer, lacking, file_batches(folder, points), table))
        write_table(path, [*kept, *added], {"digests": digests})


def _new_rows(
    scorer: _Scorer, lacking: dict[str, list[MetricSpec]], points: Iterator[pa.Table], table: str
) -> Iterator[pa.Table]:
    with tqdm(desc="metrics", unit="point", delay=_PROGRESS_DELAY_SECONDS, leave=False, disable=None) as bar:
        for batch in points:
            rows = []
            for point in _points(batch.filter(of_runs(batch, lacking)), scorer.runs):
                run = scorer.runs[point["run_id"]]
                place = {key: point.get(key) for key in ("run_id", "iteration", "seconds")}
                for metric in lacking[run.id]:
                    value = scorer.value(metric, run, point)
                    if value is not None:
                        rows.append(place | {"metric": metric.name, "value": value})
                bar.update()
            yield pa.Table.from_pylist(rows, SCHEMAS[table])


def _points(batch: pa.Table, runs: dict[str, Run]) -> list[dict[str, Any]]:
    """The answers or iterates in a batch, those of one instance together."""
    if "x" in batch.column_names:
        batch = batch.select(["run_id", "x"]).drop_null()  # a failed run has no x
    return sorted(batch.to_pylist(), key=lambda point: runs[point["run_id"]].instance.id)


def _as_vector(point: dict[str, Any], instance: Instance) -> np.ndarray:
    if "x" in point:
        return np.array(point["x"], dtype=float)
    x = np.zeros(instance.problem.n)
    x[point["support"]] = point["values"]
    return x


def _as_number(value: Any) -> float:
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise InputError(f"it returned {type(value).__name__}, not a number.")
    return float(value)
