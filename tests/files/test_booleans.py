import numpy as np
import pandas as pd
import pytest

from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series

FRAME = pd.DataFrame({"x": [0.5, 1.5, 2.5, 3.5], "open": pd.array([None, True, False, True], "boolean")})


@pytest.mark.parametrize("writer", ["to_csv", "to_excel", "to_parquet"])
def test_true_and_false_are_one_and_zero_in_every_format(tmp_path, writer):
    path = tmp_path / "data.xlsx"
    getattr(FRAME, writer)(path, index=False)
    table = read_table(path)
    column = table.column("open")
    assert column.kind == "number"
    assert column.is_boolean
    np.testing.assert_array_equal(table.numbers(column), [np.nan, 1, 0, 1])
    assert table.text(column).tolist() == ["", "True", "False", "True"]
    assert read_series(path).name == "x"


@pytest.mark.parametrize(("true", "false"), [("TRUE", "FALSE"), ("true", "false"), ("WAHR", "FALSCH")])
def test_spellings(saved, true, false):
    table = read_table(saved(f"x;open\n1;{true}\n2; {false}\n3;NA\n"))
    np.testing.assert_array_equal(table.numbers(table.column("open")), [1, 0, np.nan])


def test_a_third_word_keeps_the_column_text(saved):
    assert read_table(saved("x,open\n1,True\n2,False\n3,maybe\n")).column("open").kind == "text"
