"""Write one experiment's folder so that no interruption loses a finished run."""

import sys
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import yaml
from filelock import FileLock, Timeout

from mixsubmod.experiments.plan import Plan
from mixsubmod.experiments.run import Run
from mixsubmod.experiments.storage.journal import journal_path, read_records
from mixsubmod.experiments.storage.tables import (
    SCHEMAS,
    damaged,
    read_stamp,
    rows_of,
    stamped_schema,
    table_path,
)
from mixsubmod.files.atomic import atomic_path
from mixsubmod.model.errors import InputError

# Files are rewritten in batches of about this size, so memory does not grow with the sweep.
_BATCH_ROWS = {"runs": 1000, "iterations": 20_000, "solutions": 250}
_BATCH_VALUES = 1_000_000


class Store:
    """The folder `DIR/NAME`. Only `missing` may be called without holding `locked`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def missing(self, plan: Plan, *, force: bool = False) -> list[Run]:
        """The plan's runs that have no stored answer. A failed run has none."""
        statuses = {record["run_id"]: record["status"] for record in read_records(self.folder)}
        if table_path(self.folder, "runs").exists():
            for table in reversed(SCHEMAS):
                read_stamp(table_path(self.folder, table))
            for batch in self._batches("runs", ["run_id", "status"]):
                for run_id, status in zip(*batch.to_pydict().values(), strict=True):
                    statuses.setdefault(run_id, sys.intern(status))
        elif self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file. Change the config's name, or --out.")
        elif any(self.folder.glob("*/runs.parquet")) or (self.folder / "config.yaml").exists():
            raise InputError(
                f"{self.folder} is in use, but has no runs.parquet. "
                "Move it away, or change the name or --out."
            )
        return [run for run in plan.runs if force or statuses.get(run.id, "failed") == "failed"]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the folder's only writer. The system frees the lock however its holder ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another runner to finish with {self.folder}.", file=sys.stderr, flush=True)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def adopt(self, plan: Plan) -> None:
        """Mark the plan's runs as current and all others as not. No row is deleted."""
        for leftover in self.folder.glob(".*.tmp.*"):
            leftover.unlink()
        # The journal belongs to the previous plan, and readers take all of it as current.
        self.fold_journal()
        first_time = not table_path(self.folder, "runs").exists()
        for table in SCHEMAS if first_time else ["runs"]:
            self._rewrite(table, plan.manifest(), current={run.id for run in plan.runs})
        with atomic_path(self.folder / "config.yaml") as scratch:
            text = yaml.safe_dump(plan.resolved, sort_keys=False, allow_unicode=True, default_flow_style=None)
            scratch.write_text(text, encoding="utf-8")

    def fold_journal(self) -> None:
        """Move the journal's runs into the tables. Stopped halfway, it can simply be repeated."""
        replaced = {record["run_id"] for record in read_records(self.folder)}
        if replaced:
            manifest = read_stamp(table_path(self.folder, "runs"))
            for table in SCHEMAS:
                self._rewrite(table, manifest, replaced=replaced)
        journal_path(self.folder).unlink(missing_ok=True)

    def _rewrite(
        self,
        table: str,
        manifest: Mapping[str, Any],
        replaced: Set[str] = frozenset(),
        current: Set[str] | None = None,
    ) -> None:
        path, schema = table_path(self.folder, table), stamped_schema(table, manifest)
        with atomic_path(path) as scratch, pq.ParquetWriter(scratch, schema, compression="zstd") as writer:
            for batch in self._batches(table) if path.exists() else ():
                ids = batch["run_id"].to_pylist()
                if current is not None and table == "runs":
                    marks = pa.array([run_id in current for run_id in ids], pa.bool_())
                    batch = batch.set_column(schema.get_field_index("current"), "current", marks)
                writer.write_batch(
                    batch.filter(pa.array([run_id not in replaced for run_id in ids], pa.bool_()))
                )
            for rows in self._journal_rows(table):
                writer.write_table(pa.Table.from_pylist(rows, schema))

    def _journal_rows(self, table: str) -> Iterator[list[dict[str, Any]]]:
        rows: list[dict[str, Any]] = []
        values = 0
        for record in read_records(self.folder):
            rows.extend(rows_of(record, table))
            values += len(record.get("history", ())) + sum(map(len, record.get("solution", {}).values()))
            if len(rows) >= _BATCH_ROWS[table] or values >= _BATCH_VALUES:
                yield rows
                rows, values = [], 0
        if rows:
            yield rows

    def _batches(self, table: str, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        path = table_path(self.folder, table)
        try:
            with pq.ParquetFile(path) as file:
                for group in range(file.num_row_groups):
                    yield from file.read_row_group(group, columns, use_threads=False).to_batches()
        except (pa.ArrowInvalid, OSError):
            raise damaged(path, "damaged") from None
