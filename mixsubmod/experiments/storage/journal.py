"""The log that holds each finished run until it is folded into the Parquet files.

A run is one line of JSON. A line that a crash or a full disk cut short has no line end, and is ignored.
"""

import json
import os
from collections.abc import Iterator
from pathlib import Path

from mixsubmod.experiments.run import Record


def journal_path(folder: Path) -> Path:
    return folder / "journal.jsonl"


def append_record(folder: Path, record: Record) -> None:
    with journal_path(folder).open("ab") as journal:
        journal.write(json.dumps(record).encode() + b"\n")
        journal.flush()
        os.fsync(journal.fileno())


def read_records(folder: Path) -> Iterator[Record]:
    """The whole records, one at a time."""
    try:
        journal = journal_path(folder).open("rb")
    except FileNotFoundError:
        return
    with journal:
        for line in journal:
            try:
                record = json.loads(line)
            except ValueError:
                continue  # torn by a power cut; its run counts as missing
            if line.endswith(b"\n"):
                yield record
