import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import mixsubmod as ms
from mixsubmod.files.bundled import bundled

SEATTLE = (bundled("data", "seattle-weather.csv"), "--column", "precipitation")
UNSMOOTHED = ("--smoothness", 0, "--penalty", 1)


def write_days(values, name="rain"):
    days = pd.date_range("2024-03-01", periods=len(values))
    pd.DataFrame({"date": days, name: values}).to_csv("days.csv", index=False)
    return "days.csv"


def test_seattle_optimum(solve):
    answer = solve.json("denoising", *SEATTLE, "--smoothness", 0.8, "--penalty", 5, "--output", "out.parquet")
    assert answer["cost"] == pytest.approx(19446.694651532, rel=1e-12)
    assert answer["status"] == "optimal"
    assert answer["gap"] == pytest.approx(answer["cost"] - answer["lower_bound"])
    table = pd.read_parquet("out.parquet")
    assert np.flatnonzero(table["denoised"]).tolist() == answer["support"]
    assert table["burst"].max() == len(answer["bursts"])
    problem = ms.Problem(ms.Denoising(table["precipitation"], 0.8), ms.Intervals(5.0))
    assert problem.cost(table["denoised"]) == pytest.approx(answer["cost"])


def test_bursts_are_labelled_by_date(solve):
    lines = solve.run("denoising", write_days([0, 4, 9, 5, 0.1, 0, 7]), *UNSMOOTHED).stdout.splitlines()
    assert lines[3].split() == ["2024-03-02", "2024-03-04", "2024-03-03", "9"]
    assert lines[4].split() == ["2024-03-07"] * 3 + ["7"]
    assert lines[5] == "Proven optimal: cost 6.005."


def test_a_gap_has_no_misfit_and_is_counted(solve):
    file = write_days([8, 8, np.nan, 8, 8])
    answer = solve.json("denoising", file, "--smoothness", 1, "--penalty", 1)
    assert (answer["gaps"], answer["cost"]) == (1, pytest.approx(6))
    assert "5 samples, with 1 gap" in solve.run("denoising", file).stdout


def test_negative_bursts_need_signed(solve):
    file = write_days([0, -9, 0, 1])
    assert "--signed" in solve.run("denoising", file, *UNSMOOTHED).stderr
    assert solve.json("denoising", file, *UNSMOOTHED, "--signed")["bursts"][0]["peak"] == pytest.approx(-9)


def test_the_printed_settings_give_the_same_answer(solve):
    chosen = solve.run("denoising", *SEATTLE).stdout
    smoothness, penalty = re.findall(r"([\d.]+) \(chosen from the data\)", chosen)
    given = solve.run("denoising", *SEATTLE, "--smoothness", smoothness, "--penalty", penalty).stdout
    assert given.splitlines()[1:] == chosen.splitlines()[1:]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_chosen_settings_find_planted_bursts_in_any_unit(solve, unit):
    y = np.random.default_rng(0).normal(0, 0.1, 500)
    y[100:130] += 1
    y[300:310] += 2
    np.save("y.npy", unit * y[:, None])
    spans = [(burst["start"], burst["end"]) for burst in solve.json("denoising", "y.npy")["bursts"]]
    np.testing.assert_allclose(spans, [(101, 130), (301, 310)], atol=2)


@pytest.mark.parametrize("text", ["5\n", "0\n0\n0\n", "3\n3\n3\n"])
def test_tiny_and_flat_series_from_standard_input(solve, text):
    answer = solve.json("denoising", "-", stdin=text)
    assert (answer["status"], answer["cost"]) == ("optimal", pytest.approx(0, abs=1e-12))


def test_an_image_gives_a_picture_of_its_spots(solve):
    pixels = np.random.default_rng(0).integers(0, 10, (20, 30), np.uint8)
    pixels[3:6, 4:8] = pixels[12:15, 20:23] = 200
    Image.fromarray(pixels).save("sky.png")
    answer = solve.json("denoising", "sky.png", "--output", "spots.png", "--plot", "plot.png")
    assert (answer["spots"], answer["shape"], answer["status"]) == (2, [20, 30], "optimal")
    assert np.flatnonzero(Image.open("spots.png")).tolist() == answer["support"]
    assert set(np.flatnonzero(pixels == 200)) <= set(answer["support"])
    assert Image.open("plot.png").width > 1000


def test_dates_that_no_axis_can_hold_are_plotted_as_labels(solve):
    solve.run("denoising", "-", "--plot", "plot.svg", stdin="date,v\n0001-01-01,9\n9999-12-31,6\n")
    assert "9999-12-31" in Path("plot.svg").read_text(encoding="utf-8")


def test_a_dollar_sign_stays_text_in_a_plot(solve):
    name = r"cost $\frac{ in $"
    solve.run("denoising", write_days([0, 5, 0], name), *UNSMOOTHED, "--plot", "plot.svg")
    assert f"1 burst in {name}" in Path("plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--output", "days.csv"], "overwrite an input"),
        (["--output", "out.png"], "must end in one of .csv"),
        (["--plot", "absent/plot.png"], "does not exist"),
        (["--solver", "mnp+fnqp"], "fnnqp"),
        (["--penalty", "nan"], "not a finite number"),
        (["--smoothness", "-1"], "--smoothness"),
        (["--column", "snow"], "no column 'snow'"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(solve, tmp_path, flags, cause):
    before = Path(write_days([1, 2, 3])).read_bytes()
    assert cause in solve.refusal("denoising", "days.csv", *flags)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def steps_and_noise(seed=0):
    """Three flat bursts, and standard normal noise."""
    truth = np.zeros(600)
    for start, length, height in [(60, 40, 1.0), (250, 25, 1.5), (430, 60, 0.8)]:
        truth[start : start + length] = height
    return truth, np.random.default_rng(seed).normal(size=600)


@pytest.mark.parametrize("roughness", ["squared", "absolute"])
@pytest.mark.parametrize("misfit", ["squared", "absolute", "huber", "poisson"])
def test_the_defaults_of_each_pair_find_the_bursts(solve, misfit, roughness):
    truth, noise = steps_and_noise()
    y = 500 * (truth + 0.2 * noise)
    if misfit == "poisson":
        y = np.random.default_rng(0).poisson(2 + 10 * truth)
    elif misfit != "squared":
        y[[20, 200, 360, 560]] += 4000
    flags = ("denoising", write_days(y), "--misfit", misfit, "--roughness", roughness)
    answer = solve.json(*flags)
    assert answer["status"] == "optimal"
    assert np.count_nonzero(np.isin(np.arange(600), answer["support"]) != (truth > 0)) < 25
    chosen = [
        (f"--{name}", answer[name]) for name in ("smoothness", "penalty", "background") if name in answer
    ]
    assert solve.json(*flags, *sum(chosen, ()))["cost"] == answer["cost"]


def test_a_background_is_subtracted(solve):
    truth, noise = steps_and_noise()
    y = np.round(64 * (truth + 0.2 * noise))
    plain = solve.json("denoising", write_days(y))
    raised = solve.json("denoising", write_days(y + 1000), "--background", 1000, "--plot", "raised.png")
    assert (raised["cost"], raised["support"]) == (plain["cost"], plain["support"])


def test_photon_counts_in_a_picture_with_an_edge_penalty(solve):
    rates = np.ones((24, 30))
    rates[5:13, 8:18] = 9.0
    counts = np.random.default_rng(0).poisson(rates)
    Image.fromarray(counts.astype(np.uint8)).save("counts.png")
    flags = (
        "--misfit",
        "poisson",
        "--background",
        1,
        "--smoothness",
        0.1,
        "--penalty",
        0.5,
        "--edge-penalty",
        1,
    )
    answer = solve.json("denoising", "counts.png", *flags)
    loss = ms.MarkovField(counts, 0.1, "poisson", background=1.0)
    assert answer["cost"] == ms.solve(ms.Problem(loss, ms.Boundary(0.5, 1.0))).cost
    assert (answer["spots"], answer["status"]) == (1, "optimal")


def test_values_that_are_no_counts(solve):
    poisson = ("--misfit", "poisson")
    assert "--misfit poisson needs counts" in solve.refusal("denoising", write_days([1, -2, 3]), *poisson)
    assert "--background" in solve.refusal("denoising", write_days([1, 0, 3]), *poisson, "--background", 0)
    assert "not whole numbers" in solve.run("denoising", write_days([1.5, 0.25, 3]), *poisson).stderr
    assert solve.json("denoising", write_days([0, 0.1, 0.1, 0.2, 0.9]), *poisson)["background"] == 0.1
    assert solve.json("denoising", write_days([0, 0, 0]), *poisson)["support"] == []
