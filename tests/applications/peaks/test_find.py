import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import mixsubmod as ms
from benchmarks.peaks_series import BASELINES, NOISES, make_case, matches
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("ignore:This result is doubtful", "ignore:The top is clipped")

AREA = np.sqrt(np.pi / (4 * np.log(2)))  # of a Gaussian of unit height and width
AT = np.arange(1000)


def gaussian(centre, width, height, at=AT):
    return height * np.exp(-4 * np.log(2) * ((at - centre) / width) ** 2)


def noise(shape=1000):
    return np.random.default_rng(0).standard_normal(shape)


THREE = gaussian(200, 20, 100) + gaussian(500, 20, 50) + gaussian(800, 20, 20) + 0.3 * AT + noise()


def tops(y, **settings):
    return ms.find_peaks(y, **settings).peaks["top_index"].tolist()


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("width, background", list(zip((2, 5, 20, 50, 200), BASELINES, strict=True)))
def test_every_peak_of_eight_deviations(width, background, kind):
    case = make_case(width, background, kind, seed=7)
    peaks = ms.find_peaks(case.y).peaks
    matched = matches(peaks["top_index"].to_numpy(), case.positions, np.maximum(case.widths / 2, 1.5))
    assert (matched >= 0).all()
    assert len(peaks) <= len(matched) + 1
    # Correlated noise does not average out under a narrow peak.
    most = 0.15 if kind in ("autoregressive", "filtered") and width <= 5 else 0.1
    assert np.median(np.abs(peaks["area"].to_numpy()[matched] / case.areas - 1)) < most


@pytest.mark.parametrize("kind", NOISES)
def test_nothing_in_noise(kind):
    assert [tops(make_case(20, background, kind, seed=7, count=0).y) for background in BASELINES] == [[]] * 5


@pytest.mark.parametrize(
    "y", [np.zeros(50), np.full(50, 3.7), 1e9 + 0.1 * AT, np.exp(-AT / 100), AT % 97 == 5]
)
def test_nothing_in_plain_series(y):
    peaks = ms.find_peaks(y).peaks
    assert peaks.empty
    assert {"position", "start", "end", "height", "area"} <= set(peaks)


def test_sizes_are_in_the_units_of_the_axis():
    found = ms.find_peaks(THREE, 5 + 0.01 * AT)
    peaks = found.peaks
    assert peaks["position"].tolist() == pytest.approx([7, 10, 13], abs=0.02)
    assert peaks["height"].tolist() == pytest.approx([100, 50, 20], rel=0.05)
    assert peaks["width"].tolist() == pytest.approx([0.2] * 3, rel=0.1)
    assert peaks["area"].tolist() == pytest.approx(AREA * 0.2 * np.array([100, 50, 20]), rel=0.05)
    assert found.baseline == pytest.approx(0.3 * AT, abs=0.5)
    assert found.labels[peaks["top_index"]].tolist() == [1, 2, 3]
    assert np.flatnonzero(found.labels == 2)[[0, -1]] * 0.01 + 5 == pytest.approx(
        peaks.loc[1, ["start", "end"]]
    )


def test_the_result_is_the_optimum_for_that_baseline_and_noise():
    found = ms.find_peaks(THREE, width=16, threshold=7)
    problem = ms.Problem(ms.Denoising((THREE - found.baseline) / found.noise, 8.0), ms.Intervals(12.5))
    assert found.result.status == "optimal"
    assert found.result.cost == pytest.approx(ms.solve(problem).cost)
    assert found.result.x[found.peaks["top_index"]].all()


@pytest.mark.parametrize("scale, offset", [(1e-30, 0), (1e60, 0), (1, 1e12), (1, -1e6)])
def test_units_do_not_matter(scale, offset):
    plain, moved = ms.find_peaks(THREE).peaks, ms.find_peaks(scale * THREE + offset).peaks
    assert moved["position"].tolist() == plain["position"].tolist()
    assert (moved["area"] / scale).tolist() == pytest.approx(plain["area"].tolist(), rel=1e-3)


def test_a_falling_axis_gives_the_same_peaks():
    rising, falling = ms.find_peaks(THREE, AT), ms.find_peaks(THREE[::-1], AT[::-1])
    pd.testing.assert_frame_equal(*(found.peaks.drop(columns="top_index") for found in (rising, falling)))
    assert (falling.peaks["top_index"] == 999 - rising.peaks["top_index"]).all()
    assert (falling.result.x == rising.result.x[::-1]).all()


@pytest.mark.parametrize("rows", [np.r_[:300, 400:1000], np.flatnonzero(noise()[::-1] > -0.3)])
def test_jumps_in_the_axis_are_gaps(rows):
    with pytest.warns(MixsubmodWarning, match="uneven steps.*missing"):
        peaks = ms.find_peaks(THREE[rows], rows).peaks
    assert peaks["position"].tolist() == pytest.approx([200, 500, 800], abs=4)
    assert peaks["area"].tolist() == pytest.approx(AREA * 20 * np.array([100, 50, 20]), rel=0.1)


def test_areas_follow_a_stretched_axis():
    with pytest.warns(MixsubmodWarning, match="equally spaced"):
        peaks = ms.find_peaks(THREE, (AT + 500.0) ** 2).peaks
    assert peaks["area"].tolist() == pytest.approx(
        AREA * 20 * np.array([100 * 1400, 50 * 2000, 20 * 2600]), rel=0.05
    )


def test_dates_count_in_days():
    peaks = ms.find_peaks(THREE, pd.date_range("2020-01-01", periods=1000, freq="7D"), width=140).peaks
    assert peaks["position"][0] == pd.Timestamp("2020-01-01") + pd.Timedelta(weeks=200)
    assert peaks["area"][0] == pytest.approx(AREA * 140 * 100, rel=0.05)


def test_missing_samples():
    y = np.where(noise()[::-1] > 1, np.nan, THREE)
    y[:50] = y[300:420] = y[498:503] = np.nan
    assert tops(y) == pytest.approx([200, 500, 800], abs=4)


@pytest.mark.parametrize(
    "y, expected",
    [
        (gaussian(480, 40, 30) + gaussian(540, 40, 20) + noise(), [480, 540]),
        (np.minimum(gaussian(500, 40, 100) + noise(), 40), [500]),
        (gaussian(200, 20, 10) + gaussian(700, 20, 0.1), [200, 700]),
        ((1 + gaussian(300, 60, 100) + gaussian(700, 60, 30)) * (1 + 0.03 * noise()), [300, 700]),
        (sum(gaussian(centre, 12, 30) for centre in range(20, 1000, 40)) + noise(), range(20, 1000, 40)),
        (gaussian(15, 4, 20, AT[:30]) + noise(30), [15]),
    ],
    ids=["merged", "saturated", "noiseless", "proportional noise", "crowded", "short"],
)
def test_shapes(y, expected):
    assert tops(y) == pytest.approx(list(expected), abs=5)


def test_settings_override():
    assert len(tops(THREE, threshold=80)) == 2
    found = ms.find_peaks(gaussian(500, 20, 50) + 10 + noise(), baseline="none")
    assert not found.baseline.any()
    assert found.peaks["height"].max() == pytest.approx(60, abs=2)


def test_spots_on_an_uneven_background():
    rows, columns = np.mgrid[:120, :160]
    background = 20 * np.sin(columns / 50) + 0.2 * rows
    centres = [(30, 40), (60, 120), (95, 70)]
    spots = sum(gaussian(0, 6, 15, np.hypot(rows - row, columns - column)) for row, column in centres)
    peaks = ms.find_peaks(background + spots + noise(rows.shape)).peaks
    assert peaks[["row", "column"]].to_numpy() == pytest.approx(np.array(centres), abs=0.5)
    assert peaks["height"].tolist() == pytest.approx([15] * 3, rel=0.15)
    assert peaks["area"].tolist() == pytest.approx([15 * (6 * AREA) ** 2] * 3, rel=0.15)
    assert ms.find_peaks(background + 5 * ndimage.gaussian_filter(noise(rows.shape), 2)).peaks.empty


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"y": [1, 2, 1]}, "at least 5"),
        ({"y": np.full(9, np.nan)}, "at least 5"),
        ({"y": np.r_[THREE, np.inf]}, r"y\[1000\] is infinite"),
        ({"y": np.zeros((9, 9, 3))}, "shape"),
        ({"y": np.zeros((99, 2))}, "one column"),
        ({"y": np.zeros((9, 9)), "x": np.arange(9)}, "picture"),
        ({"x": AT[1:]}, "length 1000"),
        ({"x": np.ones(1000)}, "same value"),
        ({"x": np.where(AT == 6, np.nan, AT)}, "sample 7"),
        ({"width": 0}, "between 0.5 and 1000"),
        ({"threshold": -1}, "above 0"),
        ({"noise": "white"}, '"counts" or "gaussian"'),
        ({"y": np.zeros((9, 9)), "range": (1, 5)}, "picture"),
        ({"baseline": "linear"}, '"auto" or "none"'),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(InputError, match=cause):
        ms.find_peaks(**{"y": THREE, **arguments})
