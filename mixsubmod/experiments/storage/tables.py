"""The three Parquet files: their schemas, their format version, and how records become their rows."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from mixsubmod.experiments.run import Record
from mixsubmod.model.errors import InputError

FORMAT = 1
_METADATA_KEY = b"mixsubmod"
_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_CURVE = pa.list_(_REAL)

SCHEMAS = {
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
        | {
            "cost": _REAL,
            "lower_bound": _REAL,
            "iterations": _WHOLE,
            "oracle_calls": _WHOLE,
            "seconds": _REAL,
        }
        | dict.fromkeys(["error", "warnings", "details", "versions", "cpu", "system"], _TEXT)
        | {"cores": _WHOLE, "threads": _WHOLE, "finished": _TEXT}
    ),
}


def table_path(folder: Path, table: str) -> Path:
    return folder / f"{table}.parquet"


def stamped_schema(table: str, manifest: Mapping[str, Any]) -> pa.Schema:
    """The table's schema, carrying the format version and, for the runs, the plan's manifest."""
    stamp = {**(manifest if table == "runs" else {}), "format": FORMAT}
    return SCHEMAS[table].with_metadata({_METADATA_KEY: json.dumps(stamp)})


def rows_of(record: Record, table: str) -> Iterator[dict[str, Any]]:
    """The rows that one run adds to a table. A failed run has a solution row with no x."""
    if table == "runs":
        yield record | {"current": True}
    elif table == "solutions":
        yield {"run_id": record["run_id"], **record.get("solution", {})}
    else:
        for step in record.get("history", ()):
            yield dict(zip(SCHEMAS[table].names, (record["run_id"], *step), strict=True))


def read_stamp(path: Path) -> dict[str, Any]:
    """What `stamped_schema` stored, after checking that this version can read the file."""
    try:
        schema = pq.read_schema(path)
        stamp = json.loads((schema.metadata or {})[_METADATA_KEY])
        version = int(stamp["format"])
    except FileNotFoundError:
        raise damaged(path, "missing") from None
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise damaged(path, "damaged, or was not written by mixsubmod") from None
    if version > FORMAT:
        raise InputError(
            f"{path} holds results of format {version}, and this mixsubmod reads up to format {FORMAT}. "
            "Upgrade mixsubmod, or use another folder."
        )
    if schema.names != SCHEMAS[path.stem].names:
        raise damaged(path, "not as mixsubmod wrote it: its columns differ")
    return stamp


def damaged(path: Path, fault: str) -> InputError:
    return InputError(f"{path} is {fault}. Restore it, or move {path.parent} away and run again.")
