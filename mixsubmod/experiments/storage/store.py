"""Write one experiment's folder so that no interruption loses a finished run."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from filelock import BaseFileLock, FileLock, Timeout

from mixsubmod.experiments.plan import Plan
from mixsubmod.experiments.run import Run
from mixsubmod.experiments.storage.config_record import config_path, write_config
from mixsubmod.experiments.storage.journal import journal_path, open_journal
from mixsubmod.experiments.storage.rows import all_batches, file_batches
from mixsubmod.experiments.storage.table_file import read_stamp, write_table
from mixsubmod.experiments.storage.tables import FORMAT_1_TABLES, SCHEMAS, table_path, with_column
from mixsubmod.model.errors import InputError, MixsubmodError

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


class Store:
    """The folder `DIR/NAME`. Only `missing` may be called without holding `locked`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def missing(self, plan: Plan, *, force: bool = False) -> list[Run]:
        """The plan's runs that have no stored answer. A failed run has none, and a skipped one needs none.

        Raises if a file is damaged.
        """
        with open_journal(self.folder) as journal:
            recent = journal.statuses
        if table_path(self.folder, "runs").exists():
            answered = self._answered() - recent.keys()
        else:
            self._require_unused()
            answered = set()
        answered |= {run_id for run_id, status in recent.items() if status != "failed"}
        return [run for run in plan.runs if force or run.id not in answered]

    def _answered(self) -> set[str]:
        """The runs with an answer and all their rows; a copy of a damaged folder may lack some."""
        answered: set[str] = set()
        skipped: set[str] = set()
        for rows in file_batches(self.folder, "runs", ["run_id", "status"]):
            answered.update(rows.filter(pc.field("status") != "failed")["run_id"].to_pylist())
            skipped.update(rows.filter(pc.field("status") == "skipped")["run_id"].to_pylist())
        for table in SCHEMAS:
            present = self.run_ids(table)
            if table in FORMAT_1_TABLES:
                answered &= present
        return answered | skipped

    def run_ids(self, table: str) -> set[str]:
        """The runs that have a row in this file."""
        batches = file_batches(self.folder, table, ["run_id"])
        return {run_id for rows in batches for run_id in pc.unique(rows["run_id"]).to_pylist()}

    def _require_unused(self) -> None:
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file. Change the config's name, or `out`.")
        if any(self.folder.glob("*/runs.parquet")) or config_path(self.folder).exists():
            raise InputError(
                f"{self.folder} is in use, but has no runs.parquet. "
                "Move it away, or change the name or `out`."
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the folder's only writer. The system frees the lock however its holder ends."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = self._acquire_lock()
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            raise MixsubmodError(
                f"{self.folder} is on a file system without locks, where two runners could overwrite each "
                "other's results. Give `out` a folder on a local disk, and copy or merge it afterwards."
            ) from error
        try:
            yield
        finally:
            lock.release()

    def _acquire_lock(self) -> BaseFileLock:
        # Recent versions of filelock would fall back to a marker file, which can outlive a killed runner.
        strict: dict[str, Any] = {"fallback_to_soft": False} if hasattr(FileLock, "fallback_to_soft") else {}
        lock = FileLock(self.folder / ".lock", **strict)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another runner to finish with {self.folder}.", file=sys.stderr, flush=True)
            lock.acquire()
        return lock

    def adopt(self, plan: Plan) -> None:
        """Mark the plan's runs as current and all others as not, and label them. No row is deleted."""
        for leftover in self.folder.glob(".*.tmp.*"):
            leftover.unlink()
        for table in SCHEMAS:
            if not table_path(self.folder, table).exists():
                write_table(table_path(self.folder, table), [], plan.manifest() if table == "runs" else {})
        # The journal belongs to the previous plan, and readers take all of it as current.
        self.fold_journal()
        labels = {run.id: run.solver.label for run in plan.runs}
        marked = (_marked(rows, labels) for rows in file_batches(self.folder, "runs"))
        write_table(table_path(self.folder, "runs"), marked, plan.manifest())
        write_config(self.folder, plan.resolved)

    def fold_journal(self) -> None:
        """Move the journal's runs into the tables. Stopped halfway, it can simply be repeated."""
        with open_journal(self.folder) as journal:
            for table in SCHEMAS:
                path = table_path(self.folder, table)
                if table in journal.tables or not self.run_ids(table).isdisjoint(journal.statuses):
                    write_table(path, all_batches(self.folder, table, journal), read_stamp(path))
        journal_path(self.folder).unlink(missing_ok=True)


def _marked(runs: pa.Table, labels: dict[str, str]) -> pa.Table:
    """The rows, with those of the runs in `labels` current and labelled so."""
    run_ids = runs["run_id"].to_pylist()
    earlier = pc.coalesce(runs["label"], runs["solver"]).to_pylist()
    runs = with_column(runs, "current", [run_id in labels for run_id in run_ids])
    return with_column(runs, "label", list(map(labels.get, run_ids, earlier)))
