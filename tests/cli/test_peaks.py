import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

AT = np.arange(400)
TWO = 50 * np.exp(-(((AT - 100) / 6) ** 2)) + 30 * np.exp(-(((AT - 300) / 6) ** 2))
TWO += 0.1 * AT + np.random.default_rng(0).normal(0, 0.5, 400)


def write(**columns):
    pd.DataFrame(columns).to_csv("in.csv", index=False)
    return "in.csv"


def field(answer, name):
    return np.array([peak[name] for peak in answer["peaks"]])


@pytest.mark.parametrize(
    "columns, positions",
    [
        ({"y": TWO}, [101, 301]),
        ({"a": 4000 - 2 * AT, "b": TWO}, [3400, 3800]),
        ({"y": TWO, "Wavenumber (1/cm)": AT / 2}, [50, 150]),
        ({"index": AT, "m/z": 10 + AT / 4, "y": TWO}, [35, 85]),
        ({"date": pd.date_range("2024-01-01", periods=400), "y": TWO}, ["2024-04-10", "2024-10-27"]),
    ],
)
def test_the_axis_is_found(solve, columns, positions):
    assert field(solve.json("peaks", write(**columns)), "position").tolist() == positions


def test_columns_can_be_named(solve):
    file = write(a=TWO, b=-TWO, c=AT * 3)
    assert "--column" in solve.refusal("peaks", file)
    assert "both name" in solve.refusal("peaks", file, "--column", "a", "--x-column", "a")
    dips = solve.json("peaks", file, "--column", "b", "--x-column", "c", "--dips", "--width", 30)
    assert field(dips, "position").tolist() == [300, 900]
    assert field(dips, "height") == pytest.approx([50, 30], rel=0.03)
    assert dips["width"] == 30


def test_summary_table_and_plot(solve):
    file = write(**{"time ($)": AT / 10, "$y$": TWO})
    printed = solve.run("peaks", file, "--output", "out.csv", "--plot", "out.svg").stdout
    assert "Found 2 peaks in $y$" in printed
    assert "covers the support, given that baseline and that noise" in printed
    assert pd.read_csv("out.csv")["position"].tolist() == [10, 30]
    assert "2 peaks in $y$" in Path("out.svg").read_text()
    assert (
        "Found 0 peaks"
        in solve.run("peaks", file, "--threshold", 1000, "--output", "out.xlsx", "--plot", "out.png").stdout
    )


def test_a_picture(solve):
    pixels = np.random.default_rng(0).normal(60, 2, (60, 80)) + np.arange(80)
    pixels[20:29, 40:49] += 80
    Image.fromarray(pixels.astype(np.uint8)).save("in.png")
    (peak,) = solve.json("peaks", "in.png", "--output", "out.npy", "--plot", "out.png")["peaks"]
    assert (peak["row"], peak["column"]) == pytest.approx((24, 44), abs=0.3)
    assert np.load("out.npy").sum() == pytest.approx(81 * 80 / 255, rel=0.05)
    assert "--x-column is for tables" in solve.refusal("peaks", "in.png", "--x-column", "t")


def test_denoising_points_here_when_one_burst_covers_the_data(solve):
    assert "solve peaks" in solve.run("denoising", write(y=TWO + 20)).stderr
    assert "solve peaks" not in solve.run("denoising", write(y=TWO - 0.1 * AT)).stderr


@pytest.mark.parametrize(
    "file, positions, tolerance",
    [
        ("faults/baseline.csv", [80, 200, 320], 2),
        ("faults/merged-peaks.csv", [5, 6.75, 8.5], 0.05),
        ("data/chromatogram.txt", [10.97, 13.44, 14.25, 15.7, 16.72, 17.46], 0.03),
    ],
)
def test_known_positions(solve, test_data, file, positions, tolerance):
    assert field(solve.json("peaks", test_data / file), "position") == pytest.approx(positions, abs=tolerance)


def test_coverage(solve, test_data):
    (peak,) = solve.json("peaks", test_data / "faults/coverage.csv")["peaks"]
    assert (peak["start"], peak["end"]) == pytest.approx((2400, 2600), abs=20)


def test_heartbeats(solve, test_data):
    found = field(solve.json("peaks", test_data / "data/ecg.csv.gz"), "position")
    beats = np.loadtxt(test_data / "data/ecg-beats.csv")
    assert np.abs(beats[:, None] - found).min(axis=1).max() <= 18
    assert len(found) <= 180


def test_mass_spectrum(solve, test_data):
    answer = solve.json("peaks", test_data / "data/mass-spectrum.csv.gz")
    tallest = np.array([1020.7, 1206.8, 1350.9, 1466.3, 1616.9, 2660.2, 3262.7, 4209.9, 5904.6, 7765.9, 9290])
    assert np.abs(tallest[:, None] - field(answer, "position")).min(axis=1).max() < 5
    assert (field(answer, "end") - field(answer, "start")).max() < 200


def test_chip_seq_labels(solve, test_data):
    answer = solve.json("peaks", test_data / "data/chip-seq.csv.gz")
    starts, ends = field(answer, "start") + 60_000, field(answer, "end") + 60_000
    for _, low, high, label in pd.read_csv(test_data / "data/chip-seq-labels.csv").to_numpy():
        if label == "noPeaks":
            assert not ((starts < high) & (ends > low)).any()
        else:
            edges = starts if label == "peakStart" else ends
            assert ((low < edges) & (edges <= high)).sum() == 1


@pytest.mark.parametrize("file, centre", [("faults/disc.png", (100, 100)), ("data/cell.png", (376, 428))])
def test_one_object(solve, test_data, file, centre):
    (peak,) = solve.json("peaks", test_data / file)["peaks"]
    assert (peak["row"], peak["column"]) == pytest.approx(centre, abs=5)


FAULTS = "faults/0.2.0/peaks"


@pytest.mark.parametrize(
    "file, flags, positions, tolerance",
    [
        ("germanium.csv", [], [670, 1880, 4260, 6420, 7290, 14300], 4),
        ("germanium.csv", ["--width", 7], [670, 1880, 4260, 6420, 7290, 14300], 4),
        ("scintillator.csv", [], [115, 600, 1090, 2310], 20),
        ("onehump.csv", [], [25], 1),
        ("edge.csv", [], [0, 200, 350, 499], 1),
    ],
)
def test_positions_that_were_missed(solve, test_data, file, flags, positions, tolerance):
    answer = solve.json("peaks", test_data / FAULTS / file, *flags)
    assert field(answer, "position") == pytest.approx(positions, abs=tolerance)
    assert field(answer, "cut_off").tolist() == [position in (0, 499) for position in positions]
    assert not answer["doubts"]


def test_crowds(solve, test_data):
    cycles = solve.json("peaks", test_data / FAULTS / "cycles.csv")
    assert (len(cycles["peaks"]), cycles["width"]) == (24, pytest.approx(55, rel=0.1))
    undersampled = solve.json("peaks", test_data / FAULTS / "under.csv")
    assert (len(undersampled["peaks"]), undersampled["noise"]) == (19, pytest.approx(30, rel=0.4))


def test_a_dropout(solve, test_data):
    answer = solve.json("peaks", test_data / FAULTS / "ecg-zero.csv")
    assert field(answer, "height") == pytest.approx([200] * 17, rel=0.05)


@pytest.mark.parametrize("file", ["spots-corner.png", "spots-zero.png"])
def test_fill(solve, test_data, file):
    answer = solve.json("peaks", test_data / FAULTS / file)
    assert field(answer, "row") == pytest.approx([20, 30, 60, 64, 90, 100], abs=0.3)
    assert field(answer, "column") == pytest.approx([20, 60, 35, 64, 20, 60], abs=0.3)
    assert field(answer, "area") == pytest.approx([4.3] * 6, rel=0.08)


def test_the_second_scale_is_named(solve, test_data):
    file = test_data / FAULTS / "spots-in-cells.png"
    printed = solve.run("peaks", file).stdout
    assert "Found 4 peaks" in printed
    for width in (7, re.search(r"narrower peaks: --width (\S+)", printed)[1]):
        assert len(solve.json("peaks", file, "--width", width)["peaks"]) == 24


def test_clipped_tops(solve, test_data):
    printed = solve.run("peaks", test_data / FAULTS / "clipped.csv")
    assert "clipped in 2 peaks" in printed.stderr
    assert printed.stdout.count("  clipped") == 2


def test_an_axis_with_a_repeated_value_is_drawn_to_scale(solve, test_data, monkeypatch):
    drawn = []

    def save(figure, path, **_):
        drawn.extend(figure.axes[0].lines)
        Path(path).touch()

    monkeypatch.setattr(Figure, "savefig", save)
    solve.run("peaks", test_data / FAULTS / "stitched.csv", "--plot", "out.png")
    (marks,) = (line for line in drawn if line.get_label() == "found")
    assert np.diff(marks.get_xdata()) == pytest.approx([200] * 4, abs=2)


@pytest.mark.parametrize(
    "file, flags, lines, tolerance, most",
    [
        ("gamma-germanium.spe", [], [122, 344, 1174, 1333, 1461, 2615], 2, 70),
        ("gamma-scintillator.spe", ["--x-column", "channel"], [115, 600, 1095, 2300], 25, 6),
        ("diffraction.xy", [], [32.02], 0.05, 35),
    ],
)
def test_real_spectra(solve, test_data, file, flags, lines, tolerance, most):
    positions = field(solve.json("peaks", test_data / "data" / file, *flags), "position")
    assert np.abs(np.subtract.outer(lines, positions)).min(axis=1).max() <= tolerance
    assert len(positions) <= most


def test_a_doubt_comes_first(solve):
    wave = 20 * np.sin(np.pi * np.arange(1000) / 333) ** 2 + np.random.default_rng(0).normal(size=1000)
    assert solve.run("peaks", write(y=wave)).stdout.startswith("This result is doubtful: most of")


def test_range_and_noise(solve):
    file = write(t=AT / 10, y=TWO + 5)
    answer = solve.json("peaks", file, "--range", 20, 39, "--noise", "counts", "--plot", "out.png")
    assert field(answer, "position").tolist() == [30]
    assert answer["counts"]
    assert "--range holds no sample" in solve.refusal("peaks", file, "--range", 50, 60)
    assert "--noise counts needs" in solve.refusal("peaks", file, "--dips", "--noise", "counts")


def test_the_faint_galaxies_of_a_deep_field_are_no_noise(solve, test_data):
    assert len(solve.json("peaks", test_data / "data" / "hubble_deep_field.jpg")["peaks"]) > 3300
