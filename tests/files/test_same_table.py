"""A file as people really save it reads like the clean one."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mixsubmod.files.options import ReadOptions
from mixsubmod.files.series import read_series
from mixsubmod.model.errors import InputError, MixsubmodWarning

DAYS = [date(2024, 1, day) for day in range(11, 17)]
VALUES = [1.5, 0.0, 1234.25, -3.0, 17.125, 0.5]


def table(separator=",", number=str, day=str, header=("date", "débit"), end="\n"):
    rows = [header] if header else []
    rows += [(day(when), number(value)) for when, value in zip(DAYS, VALUES, strict=True)]
    return "".join(separator.join(row) + end for row in rows)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(**sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(packed)
    return packed.getvalue()


SHEET = [("date", "débit"), *zip(DAYS, VALUES, strict=True)]
QUIET = {
    "clean": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table("\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "old Mac line ends": table(end="\r"),
    "doubled carriage returns": table(end="\r\r\n"),
    "no last line end": table().rstrip(),
    "gzip": gzip.compress(table().encode()),
    "bzip2": bz2.compress(table().encode()),
    "xz": lzma.compress(table().encode()),
    "zip with a readme": zipped(data=table(), README="About"),
    "workbook": workbook(flow=SHEET),
    "zipped workbook": zipped(book=workbook(flow=SHEET)),
    "Parquet": pd.DataFrame({"date": pd.to_datetime(DAYS), "débit": VALUES}).to_parquet(),
    "semicolons and decimal commas": table(";", german),
    "Excel's hint": "sep=;\n" + table(";"),
    "spaces": table(" "),
    "aligned columns": table("  ", lambda value: f"{value:>10}"),
    "bars": table("|"),
    "dollars": table(number=lambda value: f'"${value:,}"'),
    "euros": table(";", lambda value: german(value) + "\u00a0€"),
    "accountants' minus": table(number=lambda value: f"({-value})" if value < 0 else str(value)),
    "typographers' minus": table(number=lambda value: str(value).replace("-", "−")),
    "Swiss thousands": table(number=lambda value: f"{value:,}".replace(",", "'")),
    "empty rows": table(end="\n,\n\n"),
    "trailing separators": table(end=",,\n"),
    "padded cells": table(" , "),
    "quotes after spaces": table(", ", lambda value: f'"{value}"'),
    "day first": table(day=lambda when: f"{when:%d/%m/%Y}"),
    "month first": table(day=lambda when: f"{when:%m/%d/%y}"),
    "points in dates": table(day=lambda when: f"{when:%d.%m.%Y}"),
    "month names": table(day=lambda when: f'"January {when.day}, 2024"'),
    "French month names": table(day=lambda when: f"{when.day} janv. 2024"),
    "compact dates": table(day=lambda when: f"{when:%Y%m%d}"),
    "serial dates": table(day=lambda when: str((when - date(1899, 12, 30)).days)),
    "Unix milliseconds": table(day=lambda when: str((when - date(1970, 1, 1)).days * 86_400_000)),
    "midnight in a zone": table(day=lambda when: f"{when} 00:00:00 EST"),
    "dates in parts": table(day=lambda when: f"2024,1,{when.day}", header=("Year,Month,Day", "débit")),
    "R's row names": table(day=lambda when: f'"{when.day - 10}",{when}'),
    "another letter case": table(header=(" DATE", " DEBIT ")),
    "a unit in the name": table(" ", header=("date", "Débit (l/s)")),
}
WITH_A_WORD = {
    "code page": (table().encode("cp1252"), "cp1252"),
    "title": ("River gauge, January\n\n" + table(), "skipped 1 row"),
    "title in a workbook": (workbook(flow=[("River gauge",), (), *SHEET]), "skipped 1 row"),
    "long preamble": ("".join(f"Setting {i}: {i}\n" for i in range(900)) + table(";"), "skipped 900 rows"),
    "settings with separators": ("Rate,1000\nGain,2\n\n" + table(), "skipped 2 rows"),
    "row of units": (table(header=("date,débit\nyyyy-mm-dd", "m³/s")), "skipped 1 row"),
    "row of no units": (table(header=("date,débit\n-", "-")), "skipped 1 row"),
    "total": (table() + "Total,1250.375\n", "left out row 8"),
    "sheet of notes": (workbook(notes=[("From the gauge",)], flow=SHEET), "sheet 'flow'"),
}


def assert_is_the_series(series):
    assert series.values.tolist() == VALUES
    assert series.labels.tolist() == DAYS


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", QUIET)
@pytest.mark.parametrize("column", [None, "débit"])
def test_forms_that_need_no_word(saved, form, column):
    assert_is_the_series(read_series(saved(QUIET[form]), column))


@pytest.mark.parametrize("form", WITH_A_WORD)
@pytest.mark.parametrize("column", [None, "débit"])
def test_what_is_guessed_or_skipped_is_said(saved, form, column):
    content, word = WITH_A_WORD[form]
    with pytest.warns(MixsubmodWarning, match=word):
        assert_is_the_series(read_series(saved(content), column))


@pytest.mark.parametrize("column", [None, "2"])
def test_no_header_loses_no_row(saved, column):
    assert_is_the_series(read_series(saved(table(header=None)), column))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(table().encode()))))
    assert_is_the_series(read_series("-"))


@pytest.mark.parametrize(
    ("code_page", "name"),
    [("cp1251", "Количество осадков за сутки"), ("cp932", "一日の降水量です")],
)
def test_other_code_pages(saved, code_page, name):
    with pytest.warns(MixsubmodWarning, match=code_page):
        assert read_series(saved(table(header=("date", name)).encode(code_page))).name == name


@pytest.mark.filterwarnings("error")
def test_the_encoding_flag_replaces_the_guess(saved):
    path = saved(table(header=("date", "降水")).encode("gbk"))
    assert read_series(path, None, ReadOptions(encoding="gbk")).name == "降水"


def test_a_formula_error_in_a_sheet_is_a_gap_with_a_word(saved):
    with pytest.warns(MixsubmodWarning, match="cell B8 holds a formula error"):
        values = read_series(saved(workbook(flow=[*SHEET, (date(2024, 1, 17), "#DIV/0!")]))).values
    np.testing.assert_array_equal(values, [*VALUES, np.nan])


def test_two_sheets_with_data_need_a_choice(saved):
    path = saved(workbook(north=SHEET[:5], south=SHEET))
    with pytest.raises(InputError, match="`sheet`"):
        read_series(path)
    assert_is_the_series(read_series(path, None, ReadOptions(sheet="South")))


def test_a_bad_cell_in_a_sheet_has_the_row_that_the_spreadsheet_shows(saved):
    rows = [(), (), *((None, *row) for row in SHEET), (None, date(2024, 1, 17), "dry")]
    with pytest.raises(InputError, match="row 10, column 'débit': 'dry'"):
        read_series(saved(workbook(flow=rows)))


def test_a_row_vector_is_a_series(saved):
    assert read_series(saved(",".join(map(str, VALUES)))).values.tolist() == VALUES


def test_years_as_column_names(saved):
    with pytest.warns(MixsubmodWarning, match="names of the columns"):
        series = read_series(saved("town,2020,2021\na,1,2\nb,3,4\nc,5,6\n"), "2021")
    assert series.values.tolist() == [2, 4, 6]


@pytest.mark.parametrize("form", ["%.18e", "%.6f", "%g"])
def test_numpy_text(saved, form):
    path, values = saved(""), np.random.default_rng(0).normal(size=(40, 2))
    np.savetxt(path, values, fmt=form, header="left right")
    assert read_series(path, "right").values == pytest.approx(values[:, 1], abs=1e-5)
