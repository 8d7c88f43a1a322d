"""Read an experiment's rows in batches, from its Parquet files and its journal together."""

import warnings
from collections.abc import Collection, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.experiments.storage.journal import Journal, open_journal
from mixsubmod.experiments.storage.table_file import DamagedFile, open_table, read_stamp
from mixsubmod.experiments.storage.tables import FORMAT_1_TABLES, SCHEMAS, rows_of, table_path
from mixsubmod.model.errors import MixsubmodWarning

# Rows travel in batches of about this size, so memory does not grow with the sweep.
_BATCH_ROWS = {"runs": 1000, "iterations": 20_000, "solutions": 250, "iterates": 5000}
_BATCH_VALUES = 1_000_000


def file_batches(folder: Path, table: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """The whole rows of one file. After the last, raises `DamagedFile` if any others were lost."""
    path = table_path(folder, table)
    if not path.exists() and _predates(folder, table):
        return
    with open_table(path) as file:
        yield from file.whole_batches(columns)


def all_batches(folder: Path, table: str, journal: Journal) -> Iterator[pa.Table]:
    """The table as it is once the journal is folded in. Raises as `file_batches` does."""
    damage = None
    try:
        for rows in file_batches(folder, table):
            yield rows.filter(pc.invert(of_runs(rows, journal.statuses)))
    except DamagedFile as error:
        damage = error
    if table in journal.tables:
        yield from _journal_batches(journal, table)
    if damage:
        raise damage


def usable_batches(folder: Path, table: str, journal: Journal) -> Iterator[pa.Table]:
    """The same, with a warning in place of the error."""
    try:
        yield from all_batches(folder, table, journal)
    except DamagedFile as error:
        warnings.warn(f"{error.fault}. Only what is whole is used.", MixsubmodWarning, stacklevel=1)


def read_rows(folder: Path, table: str, run_ids: Collection[str] | None = None) -> pd.DataFrame:
    """The usable rows of some runs, or of all."""
    # The journal is opened first: if a runner folds it meanwhile, its runs are then in the table.
    with open_journal(folder) as journal:
        batches = usable_batches(folder, table, journal)
        chosen = [rows if run_ids is None else rows.filter(of_runs(rows, run_ids)) for rows in batches]
    return pa.concat_tables([SCHEMAS[table].empty_table(), *chosen]).to_pandas()


def of_runs(rows: pa.Table, run_ids: Collection[str]) -> pa.ChunkedArray:
    """For each row, whether it belongs to one of these runs."""
    present = pc.unique(rows["run_id"]).to_pylist()
    wanted = [run_id for run_id in present if run_id in run_ids]
    return pc.is_in(rows["run_id"], pa.array(wanted, pa.string()))


def _predates(folder: Path, table: str) -> bool:
    """Whether the folder was written before there was such a table."""
    return table not in FORMAT_1_TABLES and read_stamp(table_path(folder, "runs"))["format"] == 1


def _journal_batches(journal: Journal, table: str) -> Iterator[pa.Table]:
    rows: list[dict[str, object]] = []
    values = 0
    for record in journal.records():
        for row in rows_of(record, table):
            rows.append(row)
            values += sum(len(cell) for cell in row.values() if isinstance(cell, list))
        if len(rows) >= _BATCH_ROWS[table] or values >= _BATCH_VALUES:
            yield pa.Table.from_pylist(rows, SCHEMAS[table])
            rows = []
            values = 0
    yield pa.Table.from_pylist(rows, SCHEMAS[table])
