"""What cannot be read for sure is refused or reported, with its place and its cure."""

import numpy as np
import pytest

from mixsubmod.files.options import ReadOptions
from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series
from mixsubmod.model.errors import InputError, MixsubmodWarning

REFUSED = {
    "t,a,b\n1,2,3\n2,4,5\n": "several numeric columns: 'a', 'b'. Choose with `column`",
    'v\n"1,234"\n"2,345"\n': "row 2, column 'v': '1,234' is ambiguous.*`decimal",
    "t;v\n1;1.234\n2;2.345\n": "'1.234' is ambiguous.*`decimal",
    "v\n987\n1.234\n2.500\n": "row 3.*'1.234' is ambiguous.*`decimal",
    "1,5\n2,5\n3,5\n": "one number, or two columns",
    "t,v\n1,1\n2,oops\n3,3\n": "row 3, column 'v': 'oops' is not a number",
    "t,v\n1,oops\n2,2\n3,3\n": "row 2, column 'v': 'oops' is not a number",
    "v\n1\n2\n3\n4\n5\n6\noops\n": "row 8, column 'v': 'oops' is not a number",
    "t,v\n1,5 mm\n2,6 mm\n3,7 mm\n": "row 2, column 'v': '5 mm' is not a number",
    "t;v\n1;1.5\n2;2.5\n3;3,5\n": "row 4.*not a number with a decimal point",
    "t,v\n1,$5\n2,€6\n": "row 3.*Use one unit",
    "t,v\n1,1.5\n2,inf\n": "row 3.*infinite",
    "t,v\n1,1\n2,1,234\n3,3\n4,4\n": "row 3: 3 fields",
    't,v\n1,1\n2,"2\n3,3\n': "quotation mark",
    "t a b\n1 2 3\n2   4\n3 5 6\n4 5 6\n": "row 3: 2 fields.*which is missing",
    "date,v\n2024-01-30,1\n2024-01-32,2\n2024-02-01,3\n": "row 3, column 'date'.*not a date",
    "t,v\n": "no data rows",
    " \n": "is empty",
    "\x01\x02\x03\x04" * 50: "is not text",
}


@pytest.mark.parametrize("content", REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_cause(saved, content):
    with pytest.raises(InputError, match=REFUSED[content]):
        read_series(saved(content))


@pytest.mark.parametrize(("mark", "values"), [("point", [1234, 2345]), ("comma", [1.234, 2.345])])
def test_the_decimal_flag_settles_it(saved, mark, values):
    path = saved('t,v\n1,"1,234"\n2,"2,345"\n')
    assert read_series(path, "v", ReadOptions(decimal=mark)).values.tolist() == values


def test_another_column_settles_the_decimal_mark(saved):
    assert read_series(saved("a;b\n0,5;1.234\n1,5;987\n"), "b").values.tolist() == [1234, 987]


def test_a_point_that_might_separate_thousands_gets_a_word(saved):
    with pytest.warns(MixsubmodWarning, match="`decimal='comma'`"):
        assert read_series(saved("v\n1.234\n2.500\n")).values.tolist() == [1.234, 2.5]


@pytest.mark.parametrize("day_first", [True, False])
def test_the_order_of_day_and_month_is_never_guessed(saved, day_first):
    path = saved("date,v\n01/02/2024,1\n02/02/2024,2\n")
    table = read_table(path)
    with pytest.raises(InputError, match="row 2.*`day_first=True` or `day_first=False`"):
        table.dates(table.column("date"))
    with pytest.warns(MixsubmodWarning, match="shown as written"):
        assert read_series(path).labels[0] == "01/02/2024"
    labels = read_series(path, None, ReadOptions(day_first=day_first)).labels.astype(str)
    assert labels.tolist() == ["2024-02-01" if day_first else "2024-01-02", "2024-02-02"]


def test_a_short_year_that_may_come_first_is_not_taken_for_the_day(saved):
    table = read_table(saved("date,v\n24/01/13,1\n24/01/14,2\n24/01/15,2\n"))
    with pytest.raises(InputError, match="year may come first"):
        table.dates(table.column("date"))


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "NaN", "#N/A", "-", '""'])
def test_missing_samples_keep_their_places(saved, missing):
    values = read_series(saved(f"t,v\n1,{missing}\n2,2\n3,{missing}\n4,4\n")).values
    np.testing.assert_array_equal(values, [np.nan, 2, np.nan, 4])


def test_missing_samples_in_a_lone_column(saved):
    np.testing.assert_array_equal(read_series(saved('v\n""\n1.0\n2.0\n""\n')).values, [np.nan, 1, 2, np.nan])
    with pytest.warns(MixsubmodWarning, match="row 4.*missing values"):
        np.testing.assert_array_equal(read_series(saved("v\n1\n2\n\n4\n")).values, [1, 2, np.nan, 4])


@pytest.mark.parametrize(
    ("days", "word"),
    [
        ((1, 2, 3, 9), "row 5.*jumps ahead"),
        ((1, 2, 4, 3, 5), "row 5.*out of order"),
        ((1, 1, 1, 2), "repeats"),
    ],
)
def test_uneven_dates_get_a_word(saved, days, word):
    with pytest.warns(MixsubmodWarning, match=word):
        series = read_series(saved("date,v\n" + "".join(f"2024-01-0{day},{day}\n" for day in days)))
    assert series.values.tolist() == list(days)


def test_a_misspelt_column_gets_a_suggestion(saved):
    with pytest.raises(InputError, match="Did you mean 'rainfall'"):
        read_series(saved("t,rainfall\n1,2\n"), "rainfal")


def test_two_columns_of_one_name_are_told_apart_by_number(saved):
    path = saved("v,v\n1,2\n3,4\n")
    with pytest.raises(InputError, match="columns 1 and 2"):
        read_series(path, "v")
    assert read_series(path, "2").values.tolist() == [2, 4]


def test_codes_keep_their_zeros_and_quoted_text_its_separators(saved):
    table = read_table(saved('code,name,n\n007,"a, ""b""\nc",1\n07,d,2\n'))
    assert table.text(table.column("code")).tolist() == ["007", "07"]
    assert table.text(table.column("name")).tolist() == ['a, "b" c', "d"]
