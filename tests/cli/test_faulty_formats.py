"""Files that were once misread, through the command line."""

import pytest


@pytest.fixture
def faults(test_data):
    return test_data / "faults"


def test_true_false_columns_are_candidates(solve, faults):
    answer = solve.json("regression", faults / "true-false.csv", "--target", "y", "--signed", "--penalty", 2)
    assert answer["cost"] == pytest.approx(24.9981249, abs=1e-6)
