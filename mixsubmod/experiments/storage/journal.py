"""The log that holds each finished run until it is folded into the Parquet files.

A run is one line of JSON, `{"crc32": "...", "record": {...}}`; format 1 wrote the record alone. A line that a
crash or a full disk cut short has no line end, and is ignored. A damaged one earns a warning. Either way its
run counts as missing.
"""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from mixsubmod.experiments.run import Record
from mixsubmod.experiments.storage.checksums import checksum
from mixsubmod.experiments.storage.tables import SCHEMAS, rows_of
from mixsubmod.model.errors import MixsubmodWarning

_LINE = b'{"crc32": "%b", "record": %b}\n'
_LINE_END = b"}\n"
_RECORD_START = len(_LINE % (checksum(b""), b"")) - len(_LINE_END)
_REQUIRED_TEXTS = ("run_id", "instance_id", "problem", "solver", "status")


def journal_path(folder: Path) -> Path:
    return folder / "journal.jsonl"


def append_record(folder: Path, record: Record) -> None:
    text = json.dumps(record).encode()
    with journal_path(folder).open("ab") as journal:
        journal.write(_LINE % (checksum(text), text))
        journal.flush()
        os.fsync(journal.fileno())


@contextmanager
def open_journal(folder: Path) -> Iterator["Journal"]:
    path = journal_path(folder)
    file: BinaryIO
    try:
        file = path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        file = BytesIO()
    with file:
        yield Journal(path, file)


class Journal:
    """The runs that the journal held when it was opened, whatever a runner does to it afterwards.

    Attributes:
        statuses: The status of each run, by its id.
        tables: The tables to which those runs add rows.
    """

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.statuses: dict[str, str] = {}
        self.tables: set[str] = set()
        self._file = file
        self._starts: dict[str, int] = {}
        start = 0
        for number, line in enumerate(file, 1):
            if record := _whole_record(line):
                self._note(record, start)
            elif not _is_cut_short(line):
                message = f"{path}, line {number}, is damaged. Its run counts as missing."
                warnings.warn(message, MixsubmodWarning, stacklevel=1)
            start += len(line)

    def _note(self, record: Record, start: int) -> None:
        self.statuses[record["run_id"]] = record["status"]
        self._starts[record["run_id"]] = start
        self.tables |= {"runs", "solutions", "iterations"}
        if record.get("iterates"):
            self.tables.add("iterates")

    def records(self) -> Iterator[Record]:
        """The whole records, one at a time."""
        for start in self._starts.values():
            self._file.seek(start)
            content = json.loads(self._file.readline())
            yield content.get("record", content)


def _whole_record(line: bytes) -> Record | None:
    text = line[_RECORD_START : -len(_LINE_END)]
    if line == _LINE % (checksum(text), text):
        return json.loads(text)
    return _record_of_format_1(line) if line.endswith(b"\n") else None


def _record_of_format_1(line: bytes) -> Record | None:
    """With no checksum, a record counts as whole if it fits the tables."""
    try:
        record = json.loads(line)
        for table, schema in SCHEMAS.items():
            pa.Table.from_pylist(list(rows_of(record, table)), schema)
        for column in ("settings", "options", "stop"):
            json.loads(record[column])
        return record if all(isinstance(record[key], str) for key in _REQUIRED_TEXTS) else None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError, pa.ArrowException):
        return None


def _is_cut_short(line: bytes) -> bool:
    """Whether the line lacks its end, and not just because that end was changed into another byte."""
    return not line.endswith(b"\n") and _whole_record(line[:-1] + b"\n") is None
