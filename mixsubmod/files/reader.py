"""The one way in for every table, packed or not. The content decides the format."""

from collections.abc import Sequence
from pathlib import Path

from mixsubmod.files.delimited import read_delimited
from mixsubmod.files.encoding import to_utf8
from mixsubmod.files.foreign import refuse_foreign
from mixsubmod.files.jcamp import is_jcamp, read_jcamp
from mixsubmod.files.libsvm import is_libsvm, read_libsvm
from mixsubmod.files.options import DETECT, ReadOptions
from mixsubmod.files.source import OLD_WORKBOOK, ZIP, Source, read_source
from mixsubmod.files.spe import is_spe, read_spe
from mixsubmod.files.statistical import is_statistical, read_statistical
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError


def read_tables(
    file: str | Path | Source, options: ReadOptions = DETECT, expected: Sequence[str] = ()
) -> list[Table]:
    """Every table in a file; only a workbook has several. `expected` names help to find the header."""
    source = file if isinstance(file, Source) else read_source(file)
    if source.data.startswith((ZIP, OLD_WORKBOOK)):
        from mixsubmod.files.workbook import read_workbook

        return read_workbook(source, options, expected)
    if source.data.startswith(b"PAR1") and not source.data[4:5].decode("latin-1").isprintable():
        from mixsubmod.files.parquet import read_parquet

        return [read_parquet(source, options)]
    if is_statistical(source):
        return [read_statistical(source, options)]
    refuse_foreign(source)
    return [_read_text(source.name, to_utf8(source, options.encoding), options, expected)]


def read_table(
    file: str | Path | Source, options: ReadOptions = DETECT, expected: Sequence[str] = ()
) -> Table:
    first, *others = read_tables(file, options, expected)
    if others:
        raise InputError(f"There are data in {first.name} and in {others[0].name}. Choose one with `sheet`.")
    return first


def _read_text(name: str, data: bytes, options: ReadOptions, expected: Sequence[str]) -> Table:
    if is_jcamp(data):
        return read_jcamp(name, data, options)
    if is_spe(data):
        return read_spe(name, data, options)
    if is_libsvm(data):
        return read_libsvm(name, data, options)
    return read_delimited(name, data, options, expected)
