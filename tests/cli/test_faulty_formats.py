"""Files that were once misread, through the command line."""

from functools import partial

import pandas as pd
import pytest
import tifffile


@pytest.fixture
def faults(test_data):
    return test_data / "faults"


def test_true_false_columns_are_candidates(solve, faults):
    answer = solve.json("regression", faults / "true-false.csv", "--target", "y", "--signed", "--penalty", 2)
    assert answer["cost"] == pytest.approx(24.9981249, abs=1e-6)


def test_a_line_that_counts_the_rows_is_no_burst(solve, faults):
    result = solve.run("denoising", faults / "count-line.csv", "--column", 1, "--output", "out.csv")
    assert "row 1 ('300')" in result.stderr
    assert pd.read_csv("out.csv")["denoised"].max() < 10


def test_16_bits_of_colour_give_what_grey_gives(solve, faults):
    grey, colour = (solve.json("denoising", faults / f"spot-{kind}16.tif") for kind in ("grey", "rgb"))
    assert grey["support"]
    assert (colour["support"], colour["cost"]) == (grey["support"], grey["cost"])


@pytest.mark.parametrize("kind", ["u1", "i2", "u4", "i4", "i8", "f8"])
def test_the_same_counts_in_a_wider_type_give_the_same_spots(solve, faults, kind):
    tifffile.imwrite("wide.tif", tifffile.imread(faults / "spot-grey16.tif").astype(kind))
    expected = solve.json("denoising", faults / "spot-grey16.tif")["support"]
    assert solve.json("denoising", "wide.tif")["support"] == expected


@pytest.mark.parametrize("file", ["level1.csv.bz2", "months.parquet", "far-cell.xlsx", "hidden-sheet.xlsx"])
def test_tables_are_read_as_pandas_reads_them(solve, faults, file):
    reader = {
        "bz2": pd.read_csv,
        "parquet": pd.read_parquet,
        "xlsx": partial(pd.read_excel, engine="calamine"),
    }
    solve.run("denoising", faults / file, "--output", "out.csv")
    assert pd.read_csv("out.csv")["v"].tolist() == reader[file.split(".")[-1]](faults / file)["v"].tolist()


def test_periods_label_the_bursts(solve, faults):
    solve.run("denoising", faults / "months.parquet", "--output", "out.csv")
    assert pd.read_csv("out.csv")["date"][:2].tolist() == ["2024-01-01", "2024-02-01"]
