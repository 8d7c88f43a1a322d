"""Draw docs/images/peaks*.png from synthetic data: `python docs/pictures/peaks.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import mixsubmod as ms
from mixsubmod.applications.peaks.choice import choose, score
from mixsubmod.applications.peaks.ladder import climb_ladder
from mixsubmod.applications.peaks.noise_models import model_noise
from mixsubmod.figures.peaks import plot_peaks, plot_picture_peaks
from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR, DATA_COLOUR
from mixsubmod.files.series import Series

IMAGES = Path(__file__).parents[1] / "images"
SHOWN_WIDTHS = (3, 12, 96)
PIXELS_ACROSS = 1100
COLOURS = 256


def bump(distance, width):
    return np.exp(-4 * np.log(2) * (distance / width) ** 2)


def spectrum():
    """The counts of the example in docs/peaks.md."""
    channel = np.arange(2000)
    lines = [(250, 8, 900), (640, 12, 120), (1100, 16, 60), (1135, 16, 25), (1700, 20, 8)]
    expected = 400 * np.exp(-channel / 300) + 1
    expected += sum(height * bump(channel - centre, width) for centre, width, height in lines)
    expected[:40] = 0
    return channel, np.random.default_rng(0).poisson(expected).astype(float)


def draw_spectrum(path):
    channel, counts = spectrum()
    found = ms.find_peaks(counts, channel)
    plot_peaks(
        path, f"{len(found.peaks)} peaks in counts", Series(counts, channel, "counts", "channel"), found
    )


def draw_spots(path):
    random = np.random.default_rng(0)
    rows, columns = np.mgrid[:110, :200]
    y = 0.3 + 0.1 * np.sin(columns / 50) + rows / 1000 + random.normal(0, 0.01, rows.shape)
    for row, column in np.ndindex(3, 5):
        centre = np.array([22 + 33 * row, 42 + 34 * column]) + random.uniform(-7, 7, 2)
        y += random.uniform(0.08, 0.3) * bump(np.hypot(rows - centre[0], columns - centre[1]), 6)
    y[rows + columns < 35] = 0
    found = ms.find_peaks(y)
    plot_picture_peaks(path, f"{len(found.peaks)} peaks in spots.png", y, found)


def draw_ladder(path):
    """Three of the explanations, beside the scores of all."""
    at = np.arange(1200)
    peaks = [(150, 9), (330, 4), (620, 12), (655, 7), (900, 3.5), (1060, 6)]
    y = 8 * np.sin(at / 260) + sum(height * bump(at - centre, 14) for centre, height in peaks)
    y += np.random.default_rng(1).standard_normal(len(at))
    data = model_noise(y, "auto")
    rungs = climb_ladder(data, None, None)
    figure = Figure(figsize=(10, 5), layout="constrained")
    panels = figure.subplot_mosaic([[width, "score"] for width in SHOWN_WIDTHS], width_ratios=[3, 1])
    for rung in rungs:
        if rung.cells.width in SHOWN_WIDTHS:
            draw_rung(panels[rung.cells.width], rung, data, y)
    panels[SHOWN_WIDTHS[0]].legend(ncols=4, loc="lower left", frameon=False, fontsize=8)
    best = choose(rungs, None).rung
    colours = [ACCENT_COLOUR if rung is best else DATA_COLOUR for rung in rungs]
    names = [f"{rung.cells.width:g}" for rung in rungs]
    panels["score"].barh(names, [score(rung, rung.peaks) for rung in rungs], color=colours)
    panels["score"].invert_yaxis()
    panels["score"].set(xlabel="score", ylabel="width, in samples")
    figure.savefig(path, dpi=110)


def draw_rung(axes, rung, data, y):
    fit = rung.background
    centres = rung.cells.centres(np.arange(len(fit.baseline)))[:, 0]
    baseline = data.origin + data.unit * fit.baseline
    smooth = baseline + data.unit * fit.above
    tops = rung.cells.holding(rung.peaks.top)
    axes.plot(y, color=DATA_COLOUR, linewidth=0.4)
    axes.plot(centres, smooth, color="black", linewidth=0.8, label="smoothed")
    axes.plot(centres, baseline, color=ANSWER_COLOUR, label="baseline")
    axes.plot(
        centres, baseline + 5 * data.unit * fit.noise, ":", color=ANSWER_COLOUR, label="five deviations"
    )
    axes.plot(centres[tops], smooth[tops], "o", color=ACCENT_COLOUR, markersize=4, label="peaks")
    axes.set_title(f"width {rung.cells.width:g}", loc="left", fontsize=10)
    axes.set(xticks=[], yticks=[], xmargin=0)


def shrink(path):
    with Image.open(path) as picture:
        small = picture.convert("RGB")
    small.thumbnail((PIXELS_ACROSS, PIXELS_ACROSS))
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    for name, draw in {"spectrum": draw_spectrum, "spots": draw_spots, "ladder": draw_ladder}.items():
        draw(IMAGES / f"peaks-{name}.png")
        shrink(IMAGES / f"peaks-{name}.png")
