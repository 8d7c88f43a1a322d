import numpy as np
import pytest

from mixsubmod.files.missing import suspected_code
from mixsubmod.files.options import ReadOptions
from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series
from mixsubmod.model.errors import MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")

NOISE = np.random.default_rng(0).normal(10, 2, 200)


@pytest.mark.parametrize(
    ("cell", "code"), [("?", "?"), ("ND", "nd"), ("-200.00", "-200"), ("-99,9", "-99.9")]
)
@pytest.mark.parametrize("form", ["t;v\n1;{0}\n2;5\n3;{0}\n4;6\n5;{0}\n", "v\n{0}\n5\n{0}\n6\n{0}\n"])
def test_a_given_code_is_a_gap_wherever_it_stands(saved, form, cell, code):
    series = read_series(saved(form.format(cell)), None, ReadOptions(missing_values=(code,)))
    np.testing.assert_array_equal(series.values, [np.nan, 5, np.nan, 6, np.nan])


@pytest.mark.parametrize(("code", "repeats"), [(-200, 20), (-9999, 1), (999.9, 5), (1e20, 5)])
def test_a_likely_code_gets_a_warning_that_names_the_cure(saved, code, repeats):
    path = saved("v\n" + "\n".join(map(str, [*NOISE, *[code] * repeats])))
    with pytest.warns(MixsubmodWarning, match="far outside") as caught:
        read_series(path)
    given = str(caught[0].message).split("`missing_value=")[1].split("`")[0]
    assert np.isnan(read_series(path, None, ReadOptions(missing_values=(given,))).values).sum() == repeats


@pytest.mark.parametrize(
    "values",
    [[*NOISE, 500], [*NOISE + 100, *[0] * 50], np.minimum(NOISE, 11), [*range(1, 9), 24] * 50, [np.nan] * 20],
    ids=["one outlier", "zeros", "clipped", "levels", "empty"],
)
def test_what_is_no_code(values):
    assert suspected_code(np.array(values, dtype=float)) is None


def levels(saved, cells, **options):
    table = read_table(saved("y,g\n" + "".join(f"1,{cell}\n" for cell in cells)), ReadOptions(**options))
    return table.levels(table.column("g")).tolist()


def test_na_is_a_level_only_among_codes(saved):
    with pytest.warns(MixsubmodWarning, match="read as one of them"):
        assert levels(saved, ["NA", "EU", "APAC", "n/a"]) == ["NA", "EU", "APAC", ""]
    assert levels(saved, ["NA", "EU"], missing_values=("NA",)) == ["", "EU"]
    for others in (["M", "F"], ["north", "None"], ["YES", "NO"]):
        assert levels(saved, ["NA", *others]) == ["", *others]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("date", "date"), ("SaleDate", "date"), ("price", "number"), ("sales to date", "number")],
)
def test_serial_numbers_are_dates_under_the_name_of_a_date(saved, name, kind):
    assert read_table(saved(f"{name},y\n45296,1\n45299,2\n")).columns[0].kind == kind


def test_a_code_does_not_take_positions_from_the_axis(saved):
    series = read_series(saved("t,v\n0,5\n1,0\n2,6\n"), None, ReadOptions(missing_values=("0",)))
    assert series.labels.tolist() == [0, 1, 2]
    np.testing.assert_array_equal(series.values, [5, np.nan, 6])
