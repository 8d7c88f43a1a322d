"""Write and read one Parquet file, with its format, its stamp and its checksums.

The *stamp* is a JSON object in the file's metadata: the format and, in runs.parquet, the plan's manifest.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from mixsubmod.experiments.storage import checksums
from mixsubmod.experiments.storage.tables import FORMAT, SCHEMAS, column_names
from mixsubmod.files.atomic import atomic_path
from mixsubmod.model.errors import InputError

_STAMP_KEY = b"mixsubmod"
_UNREADABLE = (pa.ArrowException, OSError, KeyError, TypeError, ValueError)


class DamagedFile(InputError):
    """A stored file that is missing, or is not as it was written."""

    def __init__(self, path: Path, fault: str = "damaged") -> None:
        self.fault = f"{path} is {fault}"
        super().__init__(
            f"{self.fault}. Restore it, or copy what is whole to a new folder with `mixsubmod merge` and "
            f"run there, or move {path.parent} away and run again."
        )


def write_table(path: Path, batches: Iterable[pa.Table], stamp: Mapping[str, Any]) -> None:
    """Replace the file in one step. Each batch becomes a row group."""
    schema = SCHEMAS[path.stem].with_metadata({_STAMP_KEY: json.dumps({**stamp, "format": FORMAT})})
    with atomic_path(path) as scratch:
        with pq.ParquetWriter(scratch, schema, compression="zstd", write_page_checksum=True) as writer:
            row_groups = 0
            for rows in batches:
                if len(rows):
                    writer.write_table(rows, row_group_size=len(rows))
                    row_groups += 1
            writer.add_key_value_metadata({checksums.SEAL_KEY: checksums.blank_seal(row_groups)})
        checksums.fill_seal(scratch)


@contextmanager
def open_table(path: Path) -> Iterator["TableFile"]:
    """Raises `DamagedFile` if nothing in the file can be trusted."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise DamagedFile(path, "missing") from None
    with file:
        yield TableFile(path, file)


def read_stamp(path: Path) -> dict[str, Any]:
    with open_table(path) as table:
        return table.stamp


class TableFile:
    """An open file whose footer is whole, and whose format this version reads."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path = path
        self._file = file
        self._footer = checksums.read_footer(file)
        if self._footer.contradicts_seal:
            raise DamagedFile(path)
        try:
            self._parquet = pq.ParquetFile(file)
            schema = self._parquet.schema_arrow
            self.stamp = json.loads((schema.metadata or {})[_STAMP_KEY])
            version = int(self.stamp["format"])
        except _UNREADABLE:
            raise DamagedFile(path, "damaged, or was not written by mixsubmod") from None
        if version > FORMAT:
            raise InputError(
                f"{path} holds results of format {version}, and this mixsubmod reads up to format {FORMAT}. "
                "Upgrade mixsubmod, or use another folder."
            )
        if version > 1 and self._footer.seal is None:
            raise DamagedFile(path, "damaged, or was rewritten by another program")
        if schema.names != column_names(path.stem, version):
            raise DamagedFile(path, "not as mixsubmod wrote it: its columns differ")

    def whole_batches(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """Every row group that is whole, in today's columns. After the last, raises if another was not."""
        metadata = self._parquet.metadata
        damaged = checksums.damaged_groups(self._file, metadata, self._footer)
        lost_rows = 0
        for group in range(metadata.num_row_groups):
            rows = None if group in damaged else self._read(group, columns)
            if rows is None:
                lost_rows += metadata.row_group(group).num_rows
            else:
                yield rows
        if damaged or lost_rows:
            raise DamagedFile(self._path, f"damaged, in {lost_rows:,} of its {metadata.num_rows:,} rows")

    def _read(self, group: int, columns: list[str] | None) -> pa.Table | None:
        """None if the group cannot be decoded, which is the only sign of damage in format 1."""
        schema = SCHEMAS[self._path.stem]
        try:
            rows = self._parquet.read_row_group(group, columns, use_threads=False)
            for field in schema if columns is None else ():
                if field.name not in rows.column_names:
                    rows = rows.append_column(field, pa.nulls(len(rows), field.type))
            rows.validate(full=True)
            return rows.cast(pa.schema([schema.field(name) for name in rows.column_names]))
        except MemoryError:
            raise  # pyarrow's is also an ArrowException, but is no damage
        except _UNREADABLE:
            return None
