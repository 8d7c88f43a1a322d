"""What a workbook or a Parquet file stores as a number, a date or a duration stays one."""

import io
import struct
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from mixsubmod.files import limits
from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series
from mixsubmod.files.sheet_checks import check_workbook
from mixsubmod.files.source import OLD_WORKBOOK, Source
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return Source("book", stream.getvalue())


def parquet(frame):
    return Source("file", frame.to_parquet())


def test_one_text_cell_does_not_change_the_stored_numbers():
    source = workbook(["mm"], [1.234], [2.345], ["3,5"], [4.125])
    assert read_series(source).values.tolist() == [1.234, 2.345, 3.5, 4.125]


def test_durations_are_seconds():
    waits = [timedelta(seconds=1), timedelta(days=2, seconds=30)]
    for source in (parquet(pd.DataFrame({"wait": waits})), workbook(["wait"], *zip(waits))):
        assert read_series(source).values.tolist() == [1, 172_830]
    series = read_series(parquet(pd.DataFrame({"elapsed": waits, "v": [5, 6]})))
    assert (series.label_name, series.labels.tolist(), series.name) == ("elapsed (s)", [1, 172_830], "v")


@pytest.mark.parametrize("index", [pd.RangeIndex(2000, 2003), pd.Index([2000, 2001, 2002], name="season")])
def test_an_index_is_a_label(index):
    frame = pd.DataFrame({"v": [0.5, 1.5, 2.5]}, index)
    assert read_series(parquet(frame)).labels.tolist() == [2000, 2001, 2002]
    text = frame.rename_axis(None)[::-2].to_csv()
    assert read_table(Source("file", text.encode())).columns[0].is_label


def test_a_header_of_two_rows():
    rows = [["Lag 1", None, "Lag 2", None, "Out"], ["rate", "index", "rate", "index", "y"], [1.5] * 5]
    with pytest.warns(MixsubmodWarning, match="skipped 1 row"):
        names = [column.name for column in read_table(workbook(*rows)).columns]
    assert names == ["Lag 1 rate", "Lag 1 index", "Lag 2 rate", "Lag 2 index", "y"]


def test_a_formula_with_no_stored_value():
    with pytest.warns(MixsubmodWarning, match="cell B3 holds a formula with no stored value"):
        values = read_series(workbook(["t", "v"], [1, 1.5], [2, "=B2*2"], [3, 2.5])).values
    np.testing.assert_array_equal(values, [1.5, np.nan, 2.5])


def test_formulas_are_doubted_only_if_all_are_zero():
    def computed(*results):
        stream = io.BytesIO()
        with xlsxwriter.Workbook(stream) as book:
            sheet = book.add_worksheet()
            for row, result in enumerate(results):
                sheet.write_formula(row, 0, "=1+1", None, result)
        return read_series(Source("book", stream.getvalue())).values.tolist()

    assert computed(0, 2) == [0, 2]
    with pytest.warns(MixsubmodWarning, match="every formula, from cell A1 on, has the stored value 0"):
        computed(0, 0)


def archive(member, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as packed:
        packed.writestr(member, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        OLD_WORKBOOK + struct.pack("<5H2B", 0x0205, 8, 3, 1, 15, 0x07, 1),
        archive("xl/worksheets/sheet1.bin", b"\x81\x01\x00" + b"\x03\x09" + bytes(8) + b"\x07"),
        archive("content.xml", b'<table:table-cell table:formula="of:=1/0" calcext:value-type="error">'),
    ],
    ids=["xls", "xlsb", "ods"],
)
def test_error_cells_in_other_workbooks(data):
    with pytest.warns(MixsubmodWarning, match="formula error"):
        check_workbook(Source("book", data))


def test_parquet_is_measured_unpacked(monkeypatch):
    source = parquet(pd.DataFrame({"note": ["x" * 1000] * 1000}))
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="too large"):
        read_table(source)


def test_parquet_with_delta_encoded_text_and_nested_columns():
    stream = io.BytesIO()
    stored = pa.table({"town": ["Ely", None], "lists": [["a"], []]})
    pq.write_table(stored, stream, use_dictionary=False, column_encoding={"town": "DELTA_BYTE_ARRAY"})
    with pytest.warns(MixsubmodWarning, match="left out 'lists'"):
        table = read_table(Source("file", stream.getvalue()))
    assert table.text(table.column("town")).tolist() == ["Ely", ""]


def test_a_lack_of_memory_is_not_called_damage(monkeypatch):
    def fail(*_, **__):
        raise pa.ArrowMemoryError("malloc of size 64 failed")

    source = parquet(pd.DataFrame({"v": [1.5]}))
    monkeypatch.setattr(pq.ParquetFile, "read", fail)
    with pytest.raises(MemoryError):
        read_table(source)
