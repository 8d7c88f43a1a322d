"""Outputs are whole or absent, never replace an input, and keep text as text."""

from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mixsubmod.files.atomic import atomic_path
from mixsubmod.files.output import TABLE_SUFFIXES, check_destination, check_rows, write_table
from mixsubmod.model.errors import InputError

FORMULAS = {"=name": np.array(["=1+1", "@SUM(A1)", "007"], dtype=object), "x": np.array([-1.5, 0.0, 2.0])}


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_values_come_back(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    days = np.array(["2024-01-31", "2024-02-01"], "datetime64[D]")
    write_table(path, {"day": days, "x": np.array([1 / 3, np.nan]), "name": np.array(["é", 'a,"b"'], object)})
    readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet}
    back = readers.get(suffix, partial(pd.read_excel, engine="openpyxl"))(path)
    np.testing.assert_allclose(back["x"], [1 / 3, np.nan], rtol=1e-15)
    assert back["name"].tolist() == ["é", 'a,"b"']
    assert (pd.to_datetime(back["day"]) == days).all()


def test_formulas_stay_text_in_a_workbook(tmp_path):
    write_table(tmp_path / "out.xlsx", FORMULAS)
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=name", "=1+1", "@SUM(A1)", "007"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_formulas_stay_text_in_csv_and_negative_numbers_stay_numbers(tmp_path):
    write_table(tmp_path / "out.csv", FORMULAS)
    back = pd.read_csv(tmp_path / "out.csv")
    assert back.to_dict("list") == {"'=name": ["'=1+1", "'@SUM(A1)", "007"], "x": [-1.5, 0, 2]}


def test_a_failed_write_leaves_the_old_file_and_no_litter(saved, tmp_path):
    path = saved("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_safe_under_any_name(saved, tmp_path, link):
    source, alias = saved("1"), tmp_path / "alias.csv"
    getattr(alias, link)(source)
    with pytest.raises(InputError, match="overwrite an input"):
        check_destination("--output", alias, TABLE_SUFFIXES, [source])


@pytest.mark.parametrize(("name", "cause"), [("out.txt", "must end in"), ("no/out.csv", "does not exist")])
def test_bad_destinations(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_destination("--output", tmp_path / name, TABLE_SUFFIXES, [])


def test_more_rows_than_a_sheet_holds(tmp_path):
    with pytest.raises(InputError, match="Use .csv or .parquet"):
        check_rows(tmp_path / "out.xlsx", 2**20)
