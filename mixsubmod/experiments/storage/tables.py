"""The Parquet files of an experiment: their columns, and how a run's record becomes their rows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from mixsubmod.experiments.run import Record

FORMAT = 2
FORMAT_1_TABLES = ("iterations", "solutions", "runs")
_NEW_IN_FORMAT_2 = ("label", "cpu_seconds", "history_cost")

_TEXT = pa.string()
_WHOLE = pa.int64()
_REAL = pa.float64()
_CURVE = pa.list_(_REAL)

SCHEMAS = {
    "metrics": pa.schema({"run_id": _TEXT, "metric": _TEXT, "value": _REAL}),
    "metric_curves": pa.schema(
        {"run_id": _TEXT, "metric": _TEXT, "iteration": _WHOLE, "seconds": _REAL, "value": _REAL}
    ),
    "iterates": pa.schema(
        {
            "run_id": _TEXT,
            "iteration": _WHOLE,
            "seconds": _REAL,
            "support": pa.list_(_WHOLE),
            "values": _CURVE,
        }
    ),
    "iterations": pa.schema(
        {"run_id": _TEXT, "iteration": _WHOLE, "cost": _REAL, "lower_bound": _REAL, "seconds": _REAL}
    ),
    "solutions": pa.schema(
        {"run_id": _TEXT}
        | dict.fromkeys(["x", "fitted", "signal", "truth", "domain_losses", "baseline_losses"], _CURVE)
        | {"labels": pa.list_(_TEXT)}
    ),
    # Last, because it is written last: a run counts as stored once it is in this file.
    "runs": pa.schema(
        {"run_id": _TEXT, "instance_id": _TEXT, "current": pa.bool_(), "problem": _TEXT}
        | {"n": _WHOLE, "seed": _WHOLE}
        | dict.fromkeys(["settings", "solver", "options", "stop", "method", "status"], _TEXT)
        | {"cost": _REAL, "lower_bound": _REAL, "iterations": _WHOLE, "oracle_calls": _WHOLE}
        | {"seconds": _REAL}
        | dict.fromkeys(["error", "warnings", "details", "versions", "cpu", "system"], _TEXT)
        | {"cores": _WHOLE, "threads": _WHOLE, "finished": _TEXT}
        | {"label": _TEXT, "cpu_seconds": _REAL, "history_cost": _REAL}
    ),
}


def table_path(folder: Path, table: str) -> Path:
    return folder / f"{table}.parquet"


def column_names(table: str, version: int) -> list[str]:
    """The columns that a file of this format has."""
    return [name for name in SCHEMAS[table].names if version > 1 or name not in _NEW_IN_FORMAT_2]


def rows_of(record: Record, table: str) -> Iterator[dict[str, Any]]:
    """The rows that one run adds to a table. A failed run has a solution row with no x."""
    run_id = record["run_id"]
    if table == "runs":
        yield record | {"current": True}
    elif table == "solutions":
        yield {"run_id": run_id, **record.get("solution", {})}
    elif table == "iterates":
        for iterate in record.get("iterates", ()):
            yield {"run_id": run_id, **iterate}
    elif table == "iterations":
        names = SCHEMAS[table].names
        for step in record.get("history", ()):
            yield dict(zip(names, (run_id, *step), strict=True))


def with_column(rows: pa.Table, name: str, values: list[Any]) -> pa.Table:
    """The rows with other values in one column."""
    field = rows.schema.field(name)
    return rows.set_column(rows.schema.get_field_index(name), field, pa.array(values, field.type))
