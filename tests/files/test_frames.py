from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from mixsubmod.files.frames import table_of_frame
from mixsubmod.files.options import ReadOptions
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")


def only_column(values, **options):
    table = table_of_frame(pd.DataFrame({"v": values}), "table", ReadOptions(**options))
    return table, table.column("v")


@pytest.mark.parametrize(
    ("values", "numbers"),
    [
        ([1.234, None], [1.234, np.nan]),
        (pd.array([3, None], "Int64"), [3, np.nan]),
        (pd.array([True, None], "boolean"), [1, np.nan]),
        (pd.arrays.SparseArray([0.0, 2.0]), [0, 2]),
        (pd.Categorical([1.234, None]), [1.234, np.nan]),
        (pd.to_timedelta(["1.5s", None]), [1.5, np.nan]),
        ([Decimal("1.234"), None], [1.234, np.nan]),
        ([1.234, "3,5", None, 2], [1.234, 3.5, np.nan, 2]),
        ([1.234, "n/a"], [1.234, np.nan]),
        (["1.5", None], [1.5, np.nan]),
    ],
)
def test_numbers_keep_their_values(values, numbers):
    table, column = only_column(values)
    assert column.kind == "number"
    np.testing.assert_array_equal(table.numbers(column), numbers)


@pytest.mark.parametrize(
    "values",
    [
        pd.to_datetime(["2024-02-01", None]),
        pd.to_datetime(["2024-02-01", None]).tz_localize("Asia/Tokyo"),
        pd.PeriodIndex(["2024-02", None], freq="M"),
        [date(2024, 2, 1), None],
    ],
)
def test_dates_keep_their_day_whatever_the_options(values):
    table, column = only_column(values, day_first=False)
    assert table.dates(column).astype("datetime64[D]").tolist() == [date(2024, 2, 1), None]
    assert table.text(column).tolist() == ["2024-02-01", ""]


def test_an_index_is_a_label_unless_it_only_counts():
    frame = pd.DataFrame({"shop": ["a", "b"], "year": [2001, 2000], 7: [0.5, 1.5]})
    assert not any(column.is_label for column in table_of_frame(frame, "table").columns)
    table = table_of_frame(frame.set_index(["shop", "year"]), "table")
    assert [(c.name, c.is_label) for c in table.columns] == [("7", False), ("shop", True), ("year", True)]
    assert table_of_frame(frame.sort_values("year"), "table").columns[-1].is_label


def test_what_is_no_table_or_no_column():
    with pytest.raises(InputError, match="sales must be a pandas DataFrame, not list"):
        table_of_frame([1], "sales")
    with pytest.raises(InputError, match="no data rows"):
        table_of_frame(pd.DataFrame({"v": []}), "sales")
    with pytest.warns(MixsubmodWarning, match="left out 'lists', 'complex'"):
        table_of_frame(pd.DataFrame({"lists": [[1]], "complex": [1j], "v": [1]}), "sales")
