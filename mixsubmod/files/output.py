"""Write an answer as a table or a picture: atomically, never over an input, and with text kept as text."""

import io
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mixsubmod.files.atomic import atomic_path
from mixsubmod.model.errors import InputError

TABLE_SUFFIXES = (".csv", ".parquet", ".xlsx")
IMAGE_SUFFIXES = (".png", ".npy")
MAX_SHEET_ROWS = 1_048_575  # Excel's, less the header
_FIRST_SHEET_YEAR = 1901  # Excel has no dates before 1900, and miscounts that year
_COLUMN_WIDTH = 19  # characters, for a date and a time
_BATCH_ROWS = 50_000  # held as Python objects at one time


def check_destination(flag: str, path: Path, suffixes: Collection[str], inputs: Iterable[str | Path]) -> None:
    """Refuse before the solve what would fail, or do harm, after it."""
    if any(_is_same_file(path, source) for source in inputs):
        raise InputError(f"{flag} {path} would overwrite an input. Choose another name.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path} must end in one of {', '.join(suffixes)}.")
    folder = path.resolve().parent
    if path.exists() and not path.is_file():
        raise InputError(f"{flag} {path} exists and is not a file.")
    if not folder.is_dir():
        raise InputError(f"{flag} {path}: the folder {folder} does not exist.")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"{flag} {path} is write-protected.")


def check_rows(path: Path, rows: int) -> None:
    if path.suffix.lower() == ".xlsx" and rows > MAX_SHEET_ROWS:
        raise InputError(
            f"{path}: a sheet holds {MAX_SHEET_ROWS:,} rows, not {rows:,}. Use .csv or .parquet."
        )


def write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    """The suffix decides the format. NaN becomes an empty cell."""
    table = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
    check_rows(path, table.num_rows)
    write = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": _write_xlsx}[path.suffix.lower()]
    with atomic_path(path.resolve()) as scratch:
        write(table, scratch)


def write_image(path: Path, pixels: np.ndarray) -> None:
    """`.npy` keeps the values. `.png` has 16-bit grey levels over [0, 1], or over their range if wider."""
    with atomic_path(path.resolve()) as scratch, scratch.open("wb") as stream:
        if path.suffix.lower() == ".npy":
            np.save(stream, pixels)
            return
        from PIL import Image

        low = min(pixels.min(), 0.0)
        high = max(pixels.max(), 1.0)
        levels = np.round((pixels - low) / (high - low) * np.iinfo(np.uint16).max)
        Image.fromarray(levels.astype(np.uint16)).save(stream, "PNG")


def _is_same_file(path: Path, source: str | Path) -> bool:
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if str(source) == "-" else Path(source).stat()
        return os.path.samestat(path.stat(), status)
    return False


def _defused(text: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """A spreadsheet would run these cells of a CSV file as formulas; an apostrophe keeps them text."""
    return pc.replace_substring_regex(text, r"^([=+\-@\t\r])", r"'\1")


def _write_csv(table: pa.Table, path: Path) -> None:
    columns = [_defused(cells) if pa.types.is_string(cells.type) else cells for cells in table.columns]
    with path.open("wb") as stream:
        pyarrow.csv.write_csv(
            pa.table(columns, names=_defused(pa.array(table.column_names)).to_pylist()), stream
        )


def _write_parquet(table: pa.Table, path: Path) -> None:
    import pyarrow.parquet

    with path.open("wb") as stream:
        pyarrow.parquet.write_table(table, stream)


def _write_xlsx(table: pa.Table, path: Path) -> None:
    import xlsxwriter

    # The archive is built in memory: one that fails on a full disk complains again when it is collected.
    packed = io.BytesIO()
    with TemporaryDirectory() as scratch:
        book = xlsxwriter.Workbook(
            packed, {"constant_memory": True, "tmpdir": scratch, "nan_inf_to_errors": True}
        )
        try:
            _fill_sheet(book, table)
            book.close()
        except xlsxwriter.exceptions.XlsxFileError as error:
            cause = error.args[0] if error.args else None
            raise OSError(getattr(cause, "errno", None), str(error)) from None
    path.write_bytes(packed.getvalue())


def _fill_sheet(book: Any, table: pa.Table) -> None:
    sheet = book.add_worksheet()
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    sheet.set_column(0, table.num_columns - 1, _COLUMN_WIDTH)
    sheet.freeze_panes(1, 0)
    for number, row in enumerate(_rows_with_header(table)):
        for position, cell in enumerate(row):
            if isinstance(cell, date) and cell.year >= _FIRST_SHEET_YEAR:
                sheet.write_datetime(number, position, cell, day if type(cell) is date else moment)
            elif isinstance(cell, str | date):
                sheet.write_string(number, position, str(cell))  # never a formula or a link
            elif cell is not None:
                sheet.write(number, position, cell)


def _rows_with_header(table: pa.Table) -> Iterator[Sequence[Any]]:
    yield table.column_names
    for batch in table.to_batches(_BATCH_ROWS):
        yield from zip(*batch.to_pydict().values(), strict=True)
