"""Read one numeric column as a series, labelled by the file's dates or times."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixsubmod.files.dates import dates_from_numbers
from mixsubmod.files.names import fold_without_unit
from mixsubmod.files.numbers import CellError
from mixsubmod.files.options import DETECT, ReadOptions, counted, quoted, warn
from mixsubmod.files.reader import read_table
from mixsubmod.files.source import Source
from mixsubmod.files.table import AmbiguousDatesError, Column, Table, names_of
from mixsubmod.files.wrapped import is_row_vector, transposed, unwrapped, with_declared_axis
from mixsubmod.model.errors import InputError

_DATE_NAME = re.compile(r"date|datetime|datum|fecha|timestamp")
_TIME_NAME = re.compile(r"(time|zeit|t)(s|ms|sec)?|temps|tiempo|(year|month|week|day|hour|minute|second)")
_AXIS_NAME = re.compile(
    r"x|mz|mass|pos(ition)?|(r|ret|retention|elapsed)?time(s|ms|sec|min)?|rt|wave(number|length)s?(cm1|nm)?|cm1|nm"
    r"|(raman|chemical)?shift|ppm|freq(uency)?(hz)?|energy(k?ev)?|(2|two)theta|2θ|angle|channel|distance|depth"
)
_COUNTER_NAME = re.compile(r"index|id|row|sample|step|no|nr|unnamed0")
_AXIS_ORDER = 0.98  # the share of an axis's steps that go one way
_NAMED_AXIS_ORDER = 0.8  # a name is evidence too, so there more rows may be out of order
_JUMP = 1.75  # usual steps: more than months differ by, and less than a missing row makes
_FIRST_YEAR = 1900


@dataclass(frozen=True, eq=False)
class Series:
    """`values` has NaN for gaps. `labels` holds dates, numbers or text; without a label column, 1, 2, ..."""

    values: np.ndarray
    labels: np.ndarray
    name: str
    label_name: str = "sample"


def read_series(
    path: str | Path | Source, column: str | None = None, options: ReadOptions = DETECT
) -> Series:
    """Read `column`, which may be left out if only one column could be meant."""
    table = _read(path, options, column)
    series, labelling = _series(table, _only_numeric(table) if column is None else table.column(str(column)))
    labels = series.labels
    if labelling is not None and labels.dtype.kind == "f":
        _check_spacing(table, labelling, labels)
    elif labelling is not None and labels.dtype.kind == "M":
        _check_spacing(table, labelling, np.where(np.isnat(labels), np.nan, labels.astype(np.int64)))
    return series


def read_series_on_axis(
    source: Source, column: str | None, x_column: str | None, options: ReadOptions = DETECT
) -> Series:
    """As `read_series`, but the labels may be any axis, such as mass. Their spacing is not checked."""
    table = _read(source, options, column, x_column)
    chosen = None if column is None else table.column(column)
    axis = _numeric_axis(table, chosen) if x_column is None else table.column(x_column)
    if axis is not None and axis is chosen:
        raise InputError(f"`column` and `x_column` both name {quoted(axis.name)}.")
    if x_column is not None and len(table.columns) == 1:
        raise InputError(f"{table.name} has no column of measurements beside the axis.")
    chosen = chosen or _only_numeric(replace(table, columns=[c for c in table.columns if c is not axis]))
    return _series(table, chosen, axis)[0]


def _read(path: str | Path | Source, options: ReadOptions, *names: str | None) -> Table:
    expected = [str(name) for name in names if name is not None]
    table = read_table(path, options, expected)
    if is_row_vector(table) and expected in ([], ["1"]):
        return transposed(table)
    series = unwrapped(table)
    if series is None:
        return with_declared_axis(table)
    if expected not in ([], ["1"]):
        raise InputError(
            f"{table.name} holds one series, wrapped into rows, so there is no column to choose."
        )
    return series


def _series(table: Table, chosen: Column, labelling: Column | None = None) -> tuple[Series, Column | None]:
    """The series, and the column that its labels come from."""
    values = table.numbers(chosen)
    if np.isnan(values).all():
        raise InputError(f"{table.name}: column {quoted(chosen.name)} has no values.")
    if labelling is None and (in_parts := _dates_in_parts(table, chosen)) is not None:
        return Series(values, in_parts[0], chosen.name, "date"), in_parts[1]
    labelling = labelling or _label_column(table, chosen)
    if labelling is None:
        return Series(values, np.arange(1, len(values) + 1), chosen.name), None
    label_name = f"{labelling.name} (s)" if labelling.is_duration else labelling.name
    return Series(values, _labels(table, labelling), chosen.name, label_name), labelling


def _numeric_axis(table: Table, chosen: Column | None) -> Column | None:
    """A column that only rises or only falls, and that either comes first or has the name of an axis."""
    numeric = [column for column in table.columns if _is_measured(table, column)]
    if len(numeric) < 2 or any(column.kind in ("date", "clock") for column in table.columns):
        return None
    named = [c for c in numeric if _AXIS_NAME.fullmatch(fold_without_unit(c.name)) or _is_time(c)]
    has_own_axis = any(column.is_label and column.named for column in table.columns)
    for column in named if has_own_axis else [*named, numeric[0]]:
        least = _NAMED_AXIS_ORDER if column in named else _AXIS_ORDER
        if column is not chosen and _share_in_order(table.positions(column)) >= least:
            return None if _is_date_part(table, column) else column
    return None


def _is_measured(table: Table, column: Column) -> bool:
    return column.kind == "number" and not column.is_label and not is_row_counter(table, column)


def _share_in_order(values: np.ndarray) -> float:
    steps = np.diff(values)
    return float(max(np.mean(steps > 0), np.mean(steps < 0))) if steps.size else 0.0


def _is_date_part(table: Table, column: Column) -> bool:
    keys = {fold_without_unit(c.name) for c in table.columns}
    return {"year", "month"} <= keys and fold_without_unit(column.name) in ("year", "month", "day")


def is_row_counter(table: Table, column: Column) -> bool:
    """Whether a column only numbers the rows, as the index that pandas and R write does."""
    if column is not table.columns[0] or column.kind != "number":
        return False
    if column.named and not _COUNTER_NAME.fullmatch(fold_without_unit(column.name)):
        return False
    steps = np.diff(table.positions(column))
    return len(steps) > 1 and bool((steps == 1).all())


def _dates_in_parts(table: Table, chosen: Column) -> tuple[np.ndarray, Column] | None:
    """Dates from numeric columns called year, month and perhaps day, as weather services write them."""
    named = {fold_without_unit(c.name): c for c in table.columns if c is not chosen}
    parts = [named[key] for key in ("year", "month", "day") if key in named and named[key].kind == "number"]
    if named.keys() & {"hour", "date"} or parts[:2] != [named.get("year"), named.get("month")]:
        return None
    year, month, *day = (table.numbers(part) for part in parts)
    try:
        stamps = dates_from_numbers(10_000 * year + 100 * month + (day[0] if day else 1))
    except CellError:
        return None
    return (_coarsest(stamps), parts[-1]) if (year >= _FIRST_YEAR).all() else None


def _is_time(column: Column) -> bool:
    if column.is_duration:
        return True
    key = fold_without_unit(column.name)
    return bool(_DATE_NAME.fullmatch(key) or _TIME_NAME.fullmatch(key)) and column.name != "T"


def _only_numeric(table: Table) -> Column:
    others = [c for c in table.columns if not _is_time(c) and c.kind not in ("date", "clock")]
    measured = [column for column in others if _is_measured(table, column)]
    # A duration is the time axis of other measurements, and itself the measurement if there are none.
    measured = measured or [column for column in table.columns if column.is_duration and not column.is_label]
    measured = [c for c in measured if not c.is_boolean] or measured
    if len(measured) > 1:
        raise InputError(
            f"{table.name} has several numeric columns: {names_of(measured)}. Choose with `column`."
        )
    if measured:
        return measured[0]
    if len(others) == 1 or len(table.columns) == 1:
        return (others or table.columns)[0]  # reading it names the cell that is at fault
    raise InputError(f"{table.name} has no column of measurements. It has {names_of(table.columns)}.")


def _label_column(table: Table, chosen: Column) -> Column | None:
    others = [column for column in table.columns if column is not chosen and column.kind != "empty"]
    tests = (
        lambda c: c.kind == "date",
        lambda c: c.kind == "clock",
        _is_time,
        lambda c: c.is_label,
        lambda c: is_row_counter(table, c),
    )
    found = next((column for test in tests for column in others if test(column)), None)
    if found is None and len(others) == 1 and others[0].kind == "text" and others[0] is table.columns[0]:
        return others[0]
    return found


def _labels(table: Table, column: Column) -> np.ndarray:
    if column.kind == "number":
        numbers = table.positions(column)
        if _DATE_NAME.fullmatch(fold_without_unit(column.name)):
            try:
                return _coarsest(table.dates(column))
            except InputError:
                pass  # years, or seconds since the start: labels as they stand
        return numbers
    if column.kind != "date":
        return table.text(column)
    clock = next((other for other in table.columns if other.kind == "clock"), None)
    if clock is not None:
        return table.text(column) + " " + table.text(clock)
    try:
        return _coarsest(table.dates(column))
    except AmbiguousDatesError as error:
        # The answer does not depend on the order, so this need not stop the solve.
        warn(f"{error} The dates are shown as written.")
        return table.text(column)


def _coarsest(stamps: np.ndarray) -> np.ndarray:
    """The dates in the coarsest unit that loses nothing, so that days print without a clock time."""
    known = ~np.isnat(stamps)
    for unit in ("D", "s", "ms", "us"):
        coarse = stamps.astype(f"datetime64[{unit}]")
        if (coarse == stamps)[known].all():
            break
    return coarse


def _check_spacing(table: Table, column: Column, times: np.ndarray) -> None:
    """Rows are neighbours in the order of the file. Say so where the times tell another story."""
    steps = np.diff(times)
    if not np.isfinite(steps).any():
        return
    usual = np.nanmedian(steps)
    if usual == 0:
        place = table.place(column, int((steps == 0).argmax()) + 1)
        warn(f"{place} repeats the row above, as most rows do. All rows are taken as one series, in order.")
    elif (backwards := steps / usual <= 0).any():
        place = table.place(column, int(backwards.argmax()) + 1)
        warn(f"{place} is out of order or repeated. Rows are taken in the order of the file.")
    elif (jumps := steps / usual > _JUMP).any():
        warn(
            f"{table.place(column, int(jumps.argmax()) + 1)}: time jumps ahead "
            f"({counted(int(jumps.sum()), 'such place')}). Rows are taken as neighbours; "
            "add rows with empty values to make gaps."
        )
