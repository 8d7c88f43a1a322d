"""Kinds of recordings on which one wrong guess of the width or the noise once spoiled the whole answer."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import mixsubmod as ms
from benchmarks.peaks_series import make_spectrum, matches
from mixsubmod.model.errors import InputError, MixsubmodWarning

AT = np.arange(1000)


def gaussian(centre, width, height, at=AT):
    return height * np.exp(-4 * np.log(2) * ((at - centre) / width) ** 2)


def noise(shape=1000, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def tops(found):
    return found.peaks["top_index"].tolist()


THREE = gaussian(200, 20, 100) + gaussian(500, 20, 50) + gaussian(800, 20, 20) + 300 + noise()


@pytest.mark.parametrize("detector", ["germanium", "scintillator"])
def test_count_spectra_with_dead_channels_and_growing_widths(detector):
    case = make_spectrum(detector, seed=3)
    found = ms.find_peaks(case.y)
    assert found.counts
    assert found.masked.sum() == np.flatnonzero(case.y)[0]
    assert len(found.peaks) == len(case.positions)
    assert (matches(np.array(tops(found)), case.positions, case.widths / 2) >= 0).all()
    assert found.result.status == "optimal"


@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_a_width_within_a_factor_of_two_gives_the_same_peaks(factor):
    case = make_spectrum("germanium", seed=4)
    given = ms.find_peaks(case.y, width=factor * np.median(case.widths))
    assert tops(given) == pytest.approx(case.positions, abs=3)


@pytest.mark.parametrize("value", [0, 300, -9999])
def test_a_dropout_is_left_out(value):
    y = THREE.copy()
    y[300:420] = value
    found = ms.find_peaks(y)
    assert np.flatnonzero(found.masked).tolist() == list(range(300, 420))
    assert found.peaks["height"].tolist() == pytest.approx([100, 50, 20], rel=0.05)


def test_a_baseline_of_exact_zeros_is_no_dropout():
    y = np.where(THREE > 305, THREE - 305, 0)
    found = ms.find_peaks(y)
    assert not found.masked.any()
    assert tops(found) == pytest.approx([200, 500, 800], abs=2)


@pytest.mark.parametrize("fill", [0, 255])
def test_fill_in_a_picture_is_left_out(fill):
    rows, columns = np.mgrid[:70, :70]
    y = 80 + gaussian(0, 5, 60, np.hypot(rows - 40, columns - 35)) + noise(rows.shape)
    corner = rows + columns < 30
    found = ms.find_peaks(np.where(corner, fill, y))
    assert (found.masked == corner).all()
    assert found.peaks[["row", "column"]].to_numpy() == pytest.approx(np.array([[40, 35]]), abs=0.2)


def test_clipped_tops_are_flagged():
    with pytest.warns(MixsubmodWarning, match="clipped in 1 peak"):
        found = ms.find_peaks(np.minimum(THREE, 370))
    assert found.peaks["clipped"].tolist() == [True, False, False]


def test_peaks_at_the_ends_are_cut_off_and_a_decay_is_not_one():
    found = ms.find_peaks(THREE + gaussian(0, 20, 200) + gaussian(996, 20, 80))
    assert tops(found) == pytest.approx([0, 200, 500, 800, 996], abs=2)
    assert found.peaks["cut_off"].tolist() == [True, False, False, False, True]
    assert len(ms.find_peaks(THREE + 200 * np.exp(-AT / 80)).peaks) == 3


@pytest.mark.parametrize("period", [12, 50, 125])
def test_cycles_are_peaks(period):
    y = 20 * np.sin(np.pi * AT / period) ** 2 + noise()
    crests = np.arange(period / 2, 995, period)
    assert tops(ms.find_peaks(y)) == pytest.approx(crests, abs=period / 6)


def test_a_slow_wave_is_baseline_and_the_result_says_so():
    y = 20 * np.sin(np.pi * AT / 333) ** 2 + noise()
    with pytest.warns(MixsubmodWarning, match="doubtful: most of the structure went into the baseline"):
        found = ms.find_peaks(y)
    assert found.peaks.empty
    assert tops(ms.find_peaks(y, width=found.other_width)) == pytest.approx([167, 500, 833], abs=15)


def test_overlapping_bands_are_found_from_valley_to_valley():
    bands = gaussian(250, 80, 300) + gaussian(420, 90, 250) + gaussian(600, 80, 900) + gaussian(780, 70, 200)
    y = 2000 * np.exp(-AT / 120) + gaussian(520, 400, 500) + bands + noise() / 5
    with warnings.catch_warnings(action="ignore"):
        assert tops(ms.find_peaks(y)) == pytest.approx([250, 420, 600, 780], abs=15)


def test_dips_make_the_result_doubtful():
    with pytest.warns(MixsubmodWarning, match="further the other way"):
        ms.find_peaks(noise() - sum(gaussian(centre, 4, 60) for centre in (150, 400, 700, 850)))


def test_the_noise_model_can_be_given():
    counts = np.random.default_rng(0).poisson(5 + gaussian(400, 20, 40))
    assert ms.find_peaks(counts).counts
    assert not ms.find_peaks(counts, noise="gaussian").counts
    assert not ms.find_peaks(THREE).counts
    assert tops(ms.find_peaks(counts / 7.3, noise="counts")) == pytest.approx([400], abs=3)
    with pytest.raises(InputError, match="at least 0"):
        ms.find_peaks(noise(), noise="counts")


def test_a_range_limits_the_axis():
    found = ms.find_peaks(THREE[::-1], AT[::-1] / 10, range=(90, 35))
    assert found.peaks["position"].tolist() == pytest.approx([50, 80], abs=0.2)
    assert found.labels[tops(found)].tolist() == [1, 2]
    assert np.count_nonzero(~np.isnan(found.baseline)) == 551
    days = pd.date_range("2020-01-01", periods=1000)
    assert len(ms.find_peaks(THREE, days, range=("2020-02-01", days[650])).peaks) == 2


@pytest.mark.parametrize(
    "ends, cause", [((5, 6), "2 samples"), ((2e3, 3e3), "from 1 to 1000"), (("a", 9), "numbers"), (5, "two")]
)
def test_bad_ranges(ends, cause):
    with pytest.raises(InputError, match=cause):
        ms.find_peaks(THREE, range=ends)


def test_standard_errors_match_the_scatter():
    centres = np.arange(100, 12_000, 200)
    at = np.arange(12_000)
    peaks = ms.find_peaks(sum(gaussian(centre, 16, 25, at) for centre in centres) + noise(12_000)).peaks
    for name in ("height", "area"):
        assert peaks[f"{name}_error"].median() == pytest.approx(peaks[name].std(), rel=0.35)


@pytest.mark.parametrize("period", [5.0, 9.3])
def test_a_hum_is_neither_peaks_nor_shoulders(period):
    centres = [150, 330, 520, 700, 880]
    y = sum(gaussian(centre, 20, 40) for centre in centres) + 5 * np.sin(2 * np.pi * AT / period) + noise()
    assert tops(ms.find_peaks(y)) == pytest.approx(centres, abs=6)


def test_a_hum_on_far_higher_swings_is_doubtful():
    y = 100 * np.sin(AT / 100) + 4 * np.sin(2 * np.pi * AT / 11) + noise() / 10
    with pytest.warns(MixsubmodWarning, match="a ripple on far higher swings"):
        ms.find_peaks(y)


@pytest.mark.parametrize(("distribution", "most"), [("uniform", 0), ("exponential", 40)])
def test_noise_with_an_even_floor_is_no_crowd_of_peaks(distribution, most):
    y = getattr(np.random.default_rng(0), distribution)(size=5000)
    assert len(ms.find_peaks(y).peaks) <= most


def test_the_last_printed_digit_makes_no_peaks():
    assert ms.find_peaks(np.round(20 - 0.00237 * AT - 1e-6 * AT**2, 3)).peaks.empty


def test_cycles_win_over_the_hum_that_rides_on_them():
    at = np.arange(4000)
    y = 30 * np.sin(np.pi * at / 200) ** 2 + np.sin(2 * np.pi * at / 7) + noise(4000) / 20
    assert tops(ms.find_peaks(y)) == pytest.approx(np.arange(100, 4000, 200), abs=10)


def test_dark_spots_make_a_picture_doubtful():
    spikes = np.zeros((100, 100))
    spikes[10::20, 10::20] = 200
    with pytest.warns(MixsubmodWarning, match="further the other way"):
        ms.find_peaks(noise((100, 100)) - ndimage.gaussian_filter(spikes, 1.5))


def test_noise_that_grows_with_the_level_does_not_vanish_at_zero():
    y = np.abs(AT + np.sqrt(4 + 0.01 * AT) * noise()) + gaussian(500, 20, 60)
    found = ms.find_peaks(y, noise="counts")
    assert tops(found) == pytest.approx([500], abs=5)
    assert found.noise[0] > found.noise[100] / 2
