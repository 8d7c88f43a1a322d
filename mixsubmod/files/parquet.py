"""Read a Parquet file as a table."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mixsubmod.files import limits
from mixsubmod.files.names import tidy
from mixsubmod.files.options import ReadOptions, listed, warn
from mixsubmod.files.periods import period_frequency, period_starts
from mixsubmod.files.source import Source
from mixsubmod.files.table import Column, Table
from mixsubmod.model.errors import InputError


def read_parquet(source: Source, options: ReadOptions) -> Table:
    name = source.name
    try:
        metadata = pq.read_metadata(pa.BufferReader(source.data))
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        limits.require_within(name, size, limits.MAX_BYTES, "bytes, unpacked")
        limits.require_within(name, metadata.num_rows, limits.MAX_ROWS, "rows")
        limits.require_within(name, metadata.num_columns, limits.MAX_COLUMNS, "columns")
        limits.require_within(name, metadata.num_rows * metadata.num_columns, limits.MAX_CELLS, "cells")
        stored = pq.ParquetFile(pa.BufferReader(source.data)).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged or cut short, and cannot be read as Parquet: {error}") from None

    columns, passed_over = [], []
    for position, (title, cells) in enumerate(zip(stored.column_names, stored.columns, strict=True), 1):
        named = bool(title) and not title.startswith("__index_level_")
        try:
            frequency = period_frequency(stored.schema, position - 1)
            plain = period_starts(cells, frequency) if frequency else _plain(cells)
            columns.append(Column(tidy(title) if named else f"column {position}", plain, named))
        except (pa.ArrowException, ValueError):
            passed_over.append(title)
    if passed_over:
        warn(f"{name}: left out {listed(passed_over)}, whose cells are not numbers, dates or text.")
    if not columns or not stored.num_rows:
        raise InputError(f"{name} has no data rows.")
    return Table(name, columns, np.arange(1, stored.num_rows + 1), options)


def _plain(chunks: pa.ChunkedArray) -> pa.Array:
    """Numbers, Booleans, timestamps without a zone, or text."""
    cells, kind = chunks.combine_chunks(), chunks.type
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return cells
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return cells.cast(pa.float64())
    if pa.types.is_timestamp(kind):
        return (pc.local_timestamp(cells) if kind.tz else cells).cast(pa.timestamp("us"), safe=False)
    return pc.utf8_trim_whitespace(pc.fill_null(cells.cast(pa.string()), ""))
