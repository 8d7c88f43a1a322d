"""The figures in docs/validation/peaks.md: `python benchmarks/peaks.py accuracy|noise|widths|peer|speed`."""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from peaks_series import BASELINES, DETECTORS, NOISES, WIDTHS, make_case, make_spectrum, matches, suite
from pybaselines import Baseline
from scipy import ndimage, signal, stats
from timing import compare, duration

import mixsubmod as ms
from mixsubmod.files.series import read_series

FAMILIES = {
    "8 peaks of 8 to 60 deviations": {},
    "8 peaks of 8 to 9": {"heights": (8, 9)},
    "8 peaks of 8 to 3,000": {"heights": (8, 3000)},
    "widths 2 to 200 in one series": {"widths": (20,), "spread": 10},
    "18 peaks, 3 to 10 widths apart": {"widths": (20, 50, 200), "count": 18},
}
FIRST_SEED = 104  # lower ones were used to develop the method
SPECTRA_PER_SEED = 25
STIFFNESSES, SMOOTHINGS = 10.0 ** np.arange(3, 14, 2), (0, 1, 3, 10, 30)
PROMINENCES = (4, 5, 6, 8, 12, 20, 50, 1000)


def tally(found, positions, tolerances):
    """How many true peaks were found, how many peaks were reported, and how many are true."""
    matched = matches(found, positions, tolerances)
    return np.array([len(set(matched[matched >= 0])), len(found), len(positions)])


def tolerances(case):
    return np.maximum(case.widths / 2, 1.5)


def families(options):
    """The name and the cases of each row of the table of accuracy."""
    seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)
    for name, settings in FAMILIES.items():
        cases = [case for seed in seeds for _, case in suite(seed, **settings)]
        yield name, cases[:: options.every]
    for detector in DETECTORS:
        seeds = range(FIRST_SEED, FIRST_SEED + SPECTRA_PER_SEED * options.seeds, options.every)
        yield f"{detector} spectra", [make_spectrum(detector, seed) for seed in seeds]


def accuracy(options):
    print("| Series | Number | Found | False | Most in a series | Median area error | Within 2 errors |")
    for name, cases in families(options):
        counts, errors, covered = [], [], []
        for case in cases:
            peaks = ms.find_peaks(case.y).peaks
            found = peaks["top_index"].to_numpy()
            counts.append(tally(found, case.positions, tolerances(case)))
            matched = matches(found, case.positions, tolerances(case))
            true_areas = case.areas[matched >= 0]
            right_peaks = peaks.iloc[matched[matched >= 0]]
            misses = np.abs(right_peaks["area"] - true_areas)
            errors.extend(misses / true_areas)
            covered.extend(misses <= 2 * right_peaks.get("area_error", np.nan))
        right, reported, true = np.transpose(counts)
        false = reported - right
        print(
            f"| {name} | {len(counts)} | {right.sum():,} of {true.sum():,} | {false.sum()} | {false.max()} "
            f"| {np.median(errors):.1%} | {np.mean(covered):.0%} |",
            flush=True,
        )


def noise(options):
    print("| Noise | Series | Samples | False peaks |")
    for kind in NOISES:
        keys = list(product(WIDTHS, BASELINES, [kind], range(FIRST_SEED, FIRST_SEED + 2 * options.seeds)))
        series = [make_case(*key, count=0).y for key in keys[:: options.every]]
        false = sum(len(ms.find_peaks(y).peaks) for y in series)
        print(f"| {kind} | {len(series)} | {sum(map(len, series)):,} | {false} |", flush=True)


def widths(options):
    """What a wrong `width` costs, on series of the first family and on spectra."""
    cases = [case for _, case in suite(FIRST_SEED)][:: 7 * options.every]
    cases += [
        make_spectrum(detector, seed) for detector in DETECTORS for seed in range(FIRST_SEED, FIRST_SEED + 5)
    ]
    print("| Width given | Series | Peaks found | False peaks |")
    for factor in (0.5, 1, 2):
        counts = []
        for case in cases:
            peaks = ms.find_peaks(case.y, width=factor * np.median(case.widths)).peaks
            counts.append(tally(peaks["top_index"].to_numpy(), case.positions, tolerances(case)))
        right, reported, true = np.sum(counts, axis=0)
        print(
            f"| {factor} times the median | {len(cases)} | {right} of {true} | {reported - right} |",
            flush=True,
        )


def peer_tallies(y, positions, within):
    """For each setting: arPLS, a Gaussian filter, and a least height and prominence in robust deviations."""
    tallies = []
    for stiffness in STIFFNESSES:
        corrected = y - Baseline().arpls(y, lam=stiffness)[0]
        for smoothing in SMOOTHINGS:
            smooth = ndimage.gaussian_filter1d(corrected, smoothing) if smoothing else corrected
            deviation = stats.median_abs_deviation(smooth, scale="normal")
            tops, facts = signal.find_peaks(smooth, height=4 * deviation, prominence=4 * deviation)
            sizes = np.minimum(facts["peak_heights"], facts["prominences"])
            tallies += [tally(tops[sizes >= least * deviation], positions, within) for least in PROMINENCES]
    return np.array(tallies)


def recordings(folder):
    """The ECG with its beats, to within 50 ms, and the chromatogram with its maxima, to within 0.1 min."""
    yield "ECG", [(np.loadtxt(folder / "ecg.csv.gz"), np.loadtxt(folder / "ecg-beats.csv"), 18)]
    y = read_series(folder / "chromatogram.txt", "Intensity").values
    yield "chromatogram", [(y, signal.find_peaks(y, prominence=0.02 * y.max())[0], 12)]


def peer(options):
    groups = {
        "synthetic": [(case.y, case.positions, tolerances(case)) for _, case in suite(FIRST_SEED)][
            :: options.every
        ]
    }
    groups |= recordings(options.recordings) if options.recordings else {}
    theirs = {name: np.array([peer_tallies(*case) for case in cases]) for name, cases in groups.items()}
    f_scores = {name: 2 * t[..., 0] / (t[..., 1] + t[..., 2]) for name, t in theirs.items()}
    fixed = sum(scores.mean(axis=0) for scores in f_scores.values()).argmax()
    print(
        "Fixed stiffness, smoothing, prominence:", list(product(STIFFNESSES, SMOOTHINGS, PROMINENCES))[fixed]
    )
    print("| Precision, recall | find_peaks | SciPy, fixed | SciPy, tuned | Tuned is better, worse |")
    for name, cases in groups.items():
        ours = np.array(
            [tally(ms.find_peaks(y).peaks["top_index"].to_numpy(), *truth) for y, *truth in cases]
        )
        tuned = theirs[name][np.arange(len(cases)), f_scores[name].argmax(axis=1)]
        totals = (tallies.sum(axis=0) for tallies in (ours, theirs[name][:, fixed], tuned))
        cells = " | ".join(
            f"{right / max(reported, 1):.3f}, {right / true:.3f}" for right, reported, true in totals
        )
        lead = f_scores[name].max(axis=1) - 2 * ours[:, 0] / (ours[:, 1] + ours[:, 2])
        print(f"| {name} | {cells} | {np.sum(lead > 0)}, {np.sum(lead < 0)} |")


def speed(_):
    print("| Samples | Width | find_peaks | Times one denoising |")
    for n, width in ((10**5, 20), (10**6, 3), (10**6, 20), (10**6, 200), (4 * 10**6, 20)):
        at = np.arange(n)
        peaks = 12 * np.exp(-4 * np.log(2) * (at % (40 * width) / width - 20) ** 2)
        y = peaks + 10 * np.sin(at / 20_000) + np.random.default_rng(0).standard_normal(n)
        problem = ms.Problem(ms.Denoising(y, 0.8), ms.Intervals(2.0))
        run = compare(
            lambda y=y: ms.find_peaks(y), lambda problem=problem: ms.solve(problem), repeats=3, budget=6
        )
        print(f"| {n:,} | {width} | {duration(run.seconds)} | {run.ratio:.1f} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, noise, widths, peer, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, default="speed")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument(
        "--every", type=int, default=1, help="use only every so-manyth series, for a quick run"
    )
    parser.add_argument(
        "--recordings", type=Path, help="holds ecg.csv.gz, ecg-beats.csv and chromatogram.txt"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    parts[arguments.part](arguments)
