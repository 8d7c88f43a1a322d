import numpy as np
import pytest
from scipy import signal

from mixsubmod.applications.peaks.basins import find_basins


@pytest.mark.parametrize("least", [0.1, 1.0, 3.0])
def test_tops_are_the_maxima_that_scipy_finds_prominent(least):
    y = np.r_[-99, np.random.default_rng(0).standard_normal(500).cumsum(), -99]
    basins = find_basins(y, np.ones(y.shape, bool), lambda tops: y[tops] - least)
    assert basins.tops.tolist() == signal.find_peaks(y, prominence=least)[0].tolist()
    assert (np.diff(basins.labels) >= 0).all()


def test_rows_of_a_picture_do_not_wrap_round():
    y = np.array([[0, 0, 0, 2.0], [1, 0, 0, 0]])
    assert find_basins(y, y > 0, lambda tops: np.full(len(tops), -np.inf)).tops.tolist() == [3, 4]
