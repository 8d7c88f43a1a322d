"""The one way in for every table: text, workbook or Parquet, packed or not."""

from collections.abc import Sequence
from pathlib import Path

from mixsubmod.files.delimited import read_delimited
from mixsubmod.files.options import DETECT, ReadOptions
from mixsubmod.files.source import ZIP, Source, read_source
from mixsubmod.files.spe import is_spe, read_spe
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_tables(
    file: str | Path | Source, options: ReadOptions = DETECT, expected: Sequence[str] = ()
) -> list[Table]:
    """Every table in a file; only a workbook has several. `expected` names help to find the header."""
    source = file if isinstance(file, Source) else read_source(file)
    if source.data.startswith((ZIP, _OLD_WORKBOOK)):
        from mixsubmod.files.workbook import read_workbook

        return read_workbook(source, options, expected)
    if source.data.startswith(b"PAR1") and not source.data[4:5].decode("latin-1").isprintable():
        from mixsubmod.files.parquet import read_parquet

        return [read_parquet(source, options)]
    if is_spe(source):
        return [read_spe(source, options)]
    return [read_delimited(source, options, expected)]


def read_table(
    file: str | Path | Source, options: ReadOptions = DETECT, expected: Sequence[str] = ()
) -> Table:
    first, *others = read_tables(file, options, expected)
    if others:
        raise InputError(f"There are data in {first.name} and in {others[0].name}. Choose one with `sheet`.")
    return first
