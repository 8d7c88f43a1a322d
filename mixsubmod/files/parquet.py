"""Read a Parquet file as a table."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mixsubmod.files import limits
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.column import Column
from mixsubmod.files.options import ReadOptions, listed, warn
from mixsubmod.files.periods import period_frequency, period_starts
from mixsubmod.files.source import Source
from mixsubmod.files.table import Table, new_table
from mixsubmod.files.typed import column_of_arrow
from mixsubmod.model.errors import InputError

_UNNAMED_INDEX = "__index_level_"
_FLOAT_BYTES = 8
_BATCH_ROWS = 1024


def read_parquet(source: Source, options: ReadOptions) -> Table:
    """The columns in their order, with pandas' index as labels."""
    name = source.name
    require_first_block(name, options.block)
    with _damage_reported(name):
        file = pq.ParquetFile(pa.BufferReader(source.data))
        schema = file.schema_arrow
        flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
        _require_small(name, file.metadata)
        stored = _read_packed(source, file, flat)
    unpacked = sum(_unpacked_bytes(chunk) for column in stored.columns for chunk in column.chunks)
    limits.require_within(name, unpacked, limits.MAX_BYTES, "bytes, unpacked")

    index = _pandas_index(schema)
    columns = []
    passed_over = [title for title in schema.names if title not in flat]
    for position, title in enumerate(stored.column_names):
        try:
            column = _column(stored, position)
        except (pa.ArrowNotImplementedError, pa.ArrowTypeError, ValueError):
            passed_over.append(title)
        else:
            columns.append(replace(column, is_label=title in index or title.startswith(_UNNAMED_INDEX)))
    if passed_over:
        warn(f"{name}: left out {listed(passed_over)}, whose cells are not numbers, dates or text.")
    return new_table(name, columns + _evenly_spaced_labels(index, stored.num_rows), options)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        if "bad_alloc" in str(error) or "Out of memory" in str(error):  # Arrow wraps some in other errors
            raise MemoryError(f"{name} does not fit.") from None
        raise InputError(f"{name} is damaged or cut short, and cannot be read as Parquet: {error}") from None


def _require_small(name: str, metadata: Any) -> None:
    """What the footer shows. Its sizes count a repeated text once, so they are only a first test."""
    size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    limits.require_within(name, size, limits.MAX_BYTES, "bytes, unpacked")
    limits.require_shape(name, metadata.num_rows, metadata.num_columns)
    leaves = (metadata.schema.column(position) for position in range(metadata.num_columns))
    fixed_width = sum(max(leaf.length, 0) for leaf in leaves)
    limits.require_within(name, fixed_width * metadata.num_rows, limits.MAX_BYTES, "bytes, unpacked")


def _read_packed(source: Source, file: pq.ParquetFile, titles: list[str]) -> pa.Table:
    """These columns, with each repeated text held once, so that it can be measured before it is unpacked."""
    leaves = (file.schema.column(position) for position in range(file.metadata.num_columns))
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    reader = pa.BufferReader(source.data)
    columns = None if titles == file.schema_arrow.names else titles
    try:
        return pq.ParquetFile(reader, read_dictionary=texts, page_checksum_verification=True).read(columns)
    except OSError as error:
        if "DictAccumulator" not in str(error):
            raise
    # Arrow cannot read delta-encoded text into a dictionary, so that is measured as it comes.
    batches = []
    size = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=columns):
        batches.append(batch)
        size += batch.nbytes
        limits.require_within(source.name, size, limits.MAX_BYTES, "bytes, unpacked")
    return pa.Table.from_batches(batches)


def _unpacked_bytes(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return cells.nbytes
    try:
        lengths = pc.binary_length(cells.dictionary)
    except pa.ArrowNotImplementedError:  # a category of numbers
        return _FLOAT_BYTES * len(cells)
    return pc.sum(lengths.take(cells.indices)).as_py() or 0


def _column(stored: pa.Table, position: int) -> Column:
    title = stored.column_names[position]
    cells = stored.column(position)
    if frequency := period_frequency(stored.schema, position):
        cells = period_starts(cells, frequency)
    return column_of_arrow("" if title.startswith(_UNNAMED_INDEX) else title, cells)


def _pandas_index(schema: pa.Schema) -> list[Any]:
    """For each level of the index, its column's name or, if it is evenly spaced, its description."""
    try:
        return list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    except (TypeError, KeyError, ValueError):
        return []


def _evenly_spaced_labels(index: list[Any], rows: int) -> list[Column]:
    """The index that pandas only describes, unless it is just 0, 1, 2, ..."""
    for level in index:
        try:
            labels = range(level["start"], level["stop"], level["step"])
            is_current = len(labels) == rows  # a program that drops rows may keep the description
        except (TypeError, KeyError, ValueError, OverflowError):
            continue
        title = level.get("name")
        if is_current and (title is not None or labels != range(rows)):
            cells = pa.array(np.arange(labels.start, labels.stop, labels.step))
            return [Column("" if title is None else str(title), cells, is_label=True)]
    return []
