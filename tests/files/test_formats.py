"""What the libraries that write users' tables really put in a file."""

import bz2
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.styles import Font

from mixsubmod.files.options import ReadOptions
from mixsubmod.files.periods import period_starts
from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")

VALUES = [0.5 + k % 5 for k in range(12)]


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_at_every_level(saved, level):
    assert read_series(saved(bz2.compress(b"v\n1.5\n2.5\n", level))).values.tolist() == [1.5, 2.5]


def test_an_empty_bzip2_file(saved):
    with pytest.raises(InputError, match="is empty"):
        read_series(saved(bz2.compress(b"")))


@pytest.mark.parametrize("name", ["date", None])
@pytest.mark.parametrize("frequency", ["Y", "Q-MAR", "M", "W-WED", "D", "h", "15min"])
def test_periods_are_dates(saved, frequency, name):
    index = pd.period_range("2024-01-01", periods=len(VALUES), freq=frequency, name=name)
    series = read_series(saved(pd.DataFrame({"v": VALUES}, index).to_parquet()))
    np.testing.assert_array_equal(series.labels, index.start_time.to_numpy())


def test_periods_are_dates_in_a_process_where_pandas_has_not_told_arrow_of_them(saved):
    path = saved(pd.DataFrame({"v": VALUES}, pd.period_range("2024-01", periods=12, freq="M")).to_parquet())
    script = f"from mixsubmod.files.series import read_series; print(read_series({str(path)!r}).labels[1])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "2024-02-01"


@pytest.mark.parametrize(
    ("frequency", "start"), [("A-DEC", "1972"), ("H", "1970-01-01T02"), ("Q-DEC", "1970-07")]
)
def test_frequencies_as_older_pandas_spelt_them(frequency, start):
    starts = period_starts(pa.chunked_array([[2, None]]), frequency).to_pylist()
    assert starts == [pd.Timestamp(start), None]


def workbook(*states, **options):
    book = openpyxl.Workbook(**options)
    for sheet in book.worksheets:
        book.remove(sheet)
    for number, state in enumerate(states):
        sheet = book.create_sheet(f"s{number}")
        sheet.sheet_state = state
        for row in ["v", *(value + number for value in VALUES)]:
            sheet.append([row])
    return book


def content(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_a_far_cell_counts_only_if_it_holds_a_value(saved):
    book = workbook("visible")
    book["s0"]["XFD1048576"].font = Font(bold=True)
    assert read_series(saved(content(book))).values.tolist() == VALUES
    book["s0"]["XFD1048576"] = "x"
    with pytest.raises(InputError, match="cells in a sheet"):
        read_series(saved(content(book)))


def test_a_far_value_in_a_sheet_that_declares_no_size(saved):
    book = workbook("visible", write_only=True)
    for row in [*[[]] * 4000, [None] * 16_000 + [1]]:
        book["s0"].append(row)
    with pytest.raises(InputError, match="cells in a sheet"):
        read_series(saved(content(book)))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(saved, state):
    book = workbook(state, "visible", state)
    book["s2"]["XFD1048576"], book["s2"]["A3"] = 1, "#DIV/0!"
    path = saved(content(book))
    assert read_series(path).values[0] == VALUES[0] + 1
    assert read_series(path, options=ReadOptions(sheet="s0")).values.tolist() == VALUES


def test_hidden_sheets_are_named_if_no_other_has_data(saved):
    book = workbook("hidden")
    book.active = book.create_sheet("cover")
    with pytest.raises(InputError, match="`sheet` reads a hidden one: 's0'"):
        read_table(saved(content(book)))


@pytest.mark.parametrize(("first", "row"), [("12,", "{},1"), ("12", "{},1"), ("12", "{} 1"), ("12", "{}")])
def test_a_first_line_that_counts_the_rows_is_left_out(saved, first, row):
    with pytest.warns(MixsubmodWarning, match="'12'"):
        series = read_series(saved("\n".join([first, *map(row.format, VALUES)])), "1")
    assert series.values.tolist() == VALUES


def test_a_note_at_the_foot_does_not_spoil_the_count(saved):
    with pytest.warns(MixsubmodWarning):
        series = read_series(saved("\n".join(["12,", *map("{},1".format, VALUES), "# end"])), "1")
    assert series.values.tolist() == VALUES


@pytest.mark.parametrize("text", ["500,\n" + "0.5,1\n" * 12, "12\n" + "3\n" * 12], ids=["short", "integers"])
def test_a_first_line_that_may_be_a_count_is_kept_with_a_warning(saved, text):
    with pytest.warns(MixsubmodWarning, match="row 1 .* was read as data"):
        assert len(read_series(saved(text), "1").values) == 13


@pytest.mark.parametrize("text", ["2001,\n2002,0.5\n2003,0.7\n2004,0.1\n", "3\n0.5\n0.7\n0.1\n"])
def test_a_first_row_of_data_gets_no_warning(saved, text):
    assert len(read_series(saved(text), "1").values) == 4
