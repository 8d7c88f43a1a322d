"""Synthetic series with known peaks, and the score of a list of peaks against them."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal, special

WIDTHS = (2, 3, 5, 10, 20, 50, 100, 200)
BASELINES = ("flat", "steep", "wavy", "decay", "hump")
NOISES = ("white", "autoregressive", "filtered", "uneven", "counts")
# Channels, lines, and the widths of a line at the first and the last channel.
DETECTORS = {"germanium": (8192, 12, 3, 12), "scintillator": (2048, 5, 15, 70)}


class Case(NamedTuple):
    y: np.ndarray
    positions: np.ndarray
    widths: np.ndarray
    areas: np.ndarray


def baseline(kind, n, rng):
    """In deviations of the noise."""
    t = np.linspace(0, 1, n)
    if kind == "steep":
        return rng.choice([-1, 1]) * rng.uniform(200, 2000) * (t + rng.uniform(0, 0.5) * t**2)
    if kind == "wavy":
        return rng.uniform(5, 40) * np.sin(2 * np.pi * (rng.uniform(1, 4) * t + rng.random()))
    if kind == "decay":
        return rng.uniform(30, 300) * np.exp(-t / rng.uniform(0.1, 0.4))
    if kind == "hump":
        return rng.uniform(10, 100) * np.exp(
            -0.5 * ((t - rng.uniform(0.3, 0.7)) / rng.uniform(0.1, 0.2)) ** 2
        )
    return np.zeros(n)


def unit_noise(kind, n, rng):
    white = rng.standard_normal(n + 200)
    if kind == "autoregressive":
        memory = rng.uniform(0.5, 0.9)
        return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[200:]
    if kind == "filtered":
        smooth = ndimage.gaussian_filter1d(white, rng.uniform(1, 4))[200:]
        return smooth / smooth.std()
    return white[200:]


def make_case(width, background, noise, seed, count=8, heights=(8, 60), spread=1.25):
    """Gaussian peaks within a factor `spread` of `width`. The lowest is `heights[0]` deviations high."""
    rng = np.random.default_rng([seed, int(width), BASELINES.index(background), NOISES.index(noise), count])
    n = int(max(rng.uniform(1000, 4000), rng.uniform(50, 100) * width * max(1, spread / 3)))
    at = np.arange(n)
    positions = n * (np.arange(count) + 1 + rng.uniform(-0.15, 0.15, count)) / (count + 1)
    widths = np.maximum(width * spread ** rng.uniform(-1, 1, count), 2)
    level = baseline(background, n, rng)
    deviation = np.ones(n)
    if noise == "uneven":
        deviation = np.linspace(1, rng.uniform(2, 6), n)[:: rng.choice([-1, 1])]
    if noise == "counts":
        level = level - level.min() + rng.uniform(1, 30)
        deviation = np.sqrt(level)
    scores = np.exp(rng.uniform(*np.log(heights), count))
    scores[rng.permutation(count)[:1]] = heights[0]
    tops = scores * deviation[positions.astype(int)]
    clean = level + tops @ np.exp(-4 * np.log(2) * ((at - positions[:, None]) / widths[:, None]) ** 2)
    y = (
        rng.poisson(clean).astype(float)
        if noise == "counts"
        else clean + deviation * unit_noise(noise, n, rng)
    )
    return Case(y, positions, widths, tops * widths * np.sqrt(np.pi / (4 * np.log(2))))


def make_spectrum(detector, seed):
    """Counts on a falling continuum, behind dead channels, with lines that widen along the axis.

    Each line's counts are 10 to 100 times the deviation of the continuum's within its width.
    """
    channels, lines, first_width, last_width = DETECTORS[detector]
    rng = np.random.default_rng([seed, channels])
    at = np.arange(channels)
    scale = 10 ** rng.uniform(1.5, 3)
    edge = special.expit((rng.uniform(0.4, 0.6) * channels - at) / (0.02 * channels))
    level = scale * (np.exp(-at / (rng.uniform(0.05, 0.15) * channels)) + 0.05 * edge) + rng.uniform(0.1, 1)
    positions = channels * (np.arange(lines) + 0.6 + rng.uniform(-0.2, 0.2, lines)) / (lines + 0.5)
    widths = np.sqrt(first_width**2 + (last_width**2 - first_width**2) * positions / channels)
    beneath = level[positions.astype(int)] * widths
    areas = 10 ** rng.uniform(1, 2, lines) * np.sqrt(beneath + 5)
    shapes = np.exp(-4 * np.log(2) * ((at - positions[:, None]) / widths[:, None]) ** 2)
    y = rng.poisson(level + (areas / shapes.sum(axis=1)) @ shapes).astype(float)
    y[: round(rng.uniform(0.005, 0.015) * channels)] = 0
    return Case(y, positions, widths, areas)


def suite(seed, widths=WIDTHS, **settings):
    for key in product(widths, BASELINES, NOISES):
        yield key, make_case(*key, seed, **settings)


def matches(found, positions, tolerances):
    """For each true peak, the index of the nearest peak found within its tolerance, or -1."""
    if not len(found):
        return np.full(len(positions), -1)
    distances = np.abs(np.subtract.outer(positions, found))
    return np.where(distances.min(axis=1) <= tolerances, distances.argmin(axis=1), -1)
