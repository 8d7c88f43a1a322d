"""The largest inputs that are read. Each is checked before the memory is spent."""

from mixsubmod.model.errors import InputError

MAX_BYTES = 2**30  # after decompression
MAX_ROWS = 50_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 50_000_000  # a sheet is held as a full rectangle, empty cells included
MAX_LINE_BYTES = 2**20
MAX_PREAMBLE_LINES = 20_000
MAX_TOP_ROWS = MAX_PREAMBLE_LINES + 100  # that are searched for the header: the preamble, and some data
MAX_PIXELS = 50_000_000
MAX_JSON_BYTES = 2**28
MAX_MAGNITUDE = 1e100  # of a number, so that its square and sums of squares stay finite


def require_within(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{name} is too large: the limit is {limit:,} {unit}. Use a part of it.")


def require_shape(name: str, rows: int, columns: int) -> None:
    require_within(name, rows, MAX_ROWS, "rows")
    require_within(name, columns, MAX_COLUMNS, "columns")
    require_within(name, rows * columns, MAX_CELLS, "cells")
