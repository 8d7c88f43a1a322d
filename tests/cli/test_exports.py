"""Instrument exports and typed files through the command line, and outputs that cannot be written."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def files(test_data):
    return test_data / "faults/0.2.0/files"


@pytest.mark.parametrize(
    "words",
    [
        "comments.xy --column counts",
        "wide-preamble.arw",
        "side-header.csv",
        "start-increment.csv --column CH2",
        "blocks.txt --block 1",
        "wrapped.dat --column 1",
        "xpp.jdx",
        "xy.jdx",
        "counts.spe",
    ],
)
def test_the_two_peaks_of_an_export(solve, files, words):
    name, *flags = words.split()
    peaks = solve.json("peaks", files / name, *flags)["peaks"]
    assert [peak["position"] for peak in peaks] == pytest.approx([20.0, 30.5], abs=0.1)
    assert [peak["height"] for peak in peaks] == pytest.approx([900, 400], abs=15)


def test_a_spectrum_by_channel(solve, files):
    peaks = solve.json("peaks", files / "counts.spe", "--x-column", "channel")["peaks"]
    assert [peak["position"] for peak in peaks] == pytest.approx([100, 205], abs=0.5)


def test_blocks_are_listed(solve, files):
    message = solve.refusal("peaks", files / "blocks.txt")
    assert "Choose one with --block" in message
    assert "2: rows 311 to 610, under '[Chromatogram(B)]'" in message


def test_jcamp_is_named_by_its_units(solve, files):
    assert solve.json("denoising", files / "xy.jdx")["column"] == "COUNTS"


@pytest.mark.parametrize(
    ("name", "target", "slopes"),
    [
        ("table.dta", "y", {"a": 2, "c": -1}),
        ("table.libsvm", "1", {"x1": 2, "x3": -1}),
        ("two-row-header.xlsx", "5", {"Lag 2 rate": 3}),
    ],
)
def test_the_equation_in_a_table(solve, files, name, target, slopes):
    answer = solve.json("subset", files / name, "--target", target)
    assert answer["coefficients"] == pytest.approx(slopes, abs=0.1)


def test_an_index_is_no_predictor(solve, files):
    answer = solve.json("subset", files / "index.parquet", "--target", "y")
    assert list(answer["coefficients"]) == ["a"]
    assert answer["r_squared"] == pytest.approx(0.502, abs=0.001)


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("one-text-cell.xlsx", "mm", {1.234, 2.345, 3.5, 4.125}),
        ("years.parquet", "year", set(range(2000, 2008))),
    ],
)
def test_typed_cells(solve, files, name, column, values):
    solve.run("denoising", files / name, "--output", "out.csv")
    assert set(pd.read_csv("out.csv")[column]) - {0} == values


def test_durations_are_seconds(solve, files):
    solve.run("denoising", files / "durations.parquet", "--output", "out.csv")
    stored = pd.read_parquet(files / "durations.parquet")["wait"]
    assert pd.read_csv("out.csv")["wait"].tolist() == stored.dt.total_seconds().tolist()


def test_repeated_text_is_too_large_and_not_damaged(solve, files):
    assert "too large" in solve.refusal("denoising", files / "repeated-text.parquet", "--column", "v")


@pytest.mark.parametrize("name", ["imagej-palette.tif", "thumbnail-first.tif"])
def test_the_picture_and_not_its_display(solve, files, name):
    assert solve.json("peaks", files / name)["peaks"] == solve.json("peaks", files / "grey.tif")["peaks"]


def test_the_no_data_tag(solve, files):
    assert len(solve.json("peaks", files / "no-data.tif")["peaks"]) == 3


def test_a_code_in_an_array(solve):
    np.save("y.npy", [0, 5, -1, 5, 0])
    assert solve.json("denoising", "y.npy", "--missing-value", "-1")["gaps"] == 1


def test_a_code_in_a_quadratic_is_no_bound(solve):
    problem = '{"Q": [[1]], "p": [4], "lower": [99], "penalty": 0.5}'
    assert solve.json("quadratic", "-", "--missing-value", 99, stdin=problem)["x"] == pytest.approx([-2])
    assert (
        "p[0] is marked as missing"
        in solve.run("quadratic", "-", "--missing-value", 4, stdin=problem, status=2).stderr
    )


WRITE_EACH_FORMAT = """
import gc, resource, numpy as np
from pathlib import Path
from mixsubmod.files.output import write_image, write_table
from mixsubmod.figures.answers import plot_vector
values = np.random.default_rng(0).random(2500)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
for name in "a.csv", "a.parquet", "a.xlsx", "a.png", "a.npy", "a.pdf":
    try:
        if name in ("a.png", "a.npy"):
            write_image(Path(name), values.reshape(50, 50))
        elif name == "a.pdf":
            plot_vector(Path(name), "title", values[:5])
        else:
            write_table(Path(name), {"v": values})
    except OSError as error:
        print(Path(error.filename).name, error.strerror.split(":")[0])
    gc.collect()
"""


def test_a_failed_write_is_one_error_that_names_the_file(tmp_path):
    run = subprocess.run(
        [sys.executable, "-c", WRITE_EACH_FORMAT], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stderr == ""
    suffixes = ("csv", "parquet", "xlsx", "png", "npy", "pdf")
    assert run.stdout.splitlines() == [f"a.{suffix} cannot be written" for suffix in suffixes]
    assert not list(tmp_path.iterdir())
