"""The sparse regressions of `benchmarks.subset`, by name. Columns and targets have unit length.

hms-N, toep5-N, toep9-N   1,000 rows, N columns with a constant correlation of 0.1, or Toeplitz at 0.5 or 0.9
sub-N                     500 rows, Toeplitz at 0.8, noisy; no ridge
gauss-N, expo-N           non-negative deconvolution of N samples; no ridge
diabetes64, ozone44       a table's columns with their squares and products; no ridge
gasoline, riboflavin      tables with more columns than rows
counts-N                  non-negative deconvolution of Poisson counts, weighted by row, in their own units

`:k10` after a name replaces the price by a budget of 10 columns, and `:r0.008` sets the ridge.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

import mixsubmod as ms
from mixsubmod.experiments.problems.designs import standardize, synthetic_regression

# The file, the position of its target, and how many of the other columns to use.
TABLES = {
    "diabetes64": ("diabetes.csv", 10, 10),
    "ozone44": ("ozone.csv", 0, 8),
    "gasoline": ("gasoline.csv", 0, None),
    "riboflavin": ("riboflavin.csv.gz", -1, None),
}
_CORRELATIONS = {"hms": (0.1, "constant"), "toep5": (0.5, "toeplitz"), "toep9": (0.9, "toeplitz")}


@dataclass(frozen=True)
class Regression:
    D: np.ndarray
    b: np.ndarray
    price: float
    ridge: float = 0.0
    lower: float = -np.inf
    budget: int | None = None

    def problem(self):
        loss = ms.LeastSquares(self.D, self.b, ridge=self.ridge)
        return ms.Problem(loss, ms.Cardinality(self.price), self.lower)


def _priced_by_bic(D, b):
    residual = b - D @ np.linalg.lstsq(D, b)[0]
    variance = residual @ residual / (len(b) - D.shape[1] - 1)
    return Regression(D, b, variance * np.log(len(b)))


def _gaussian(rows, n, correlation, pattern, snr, seed):
    return synthetic_regression(
        rows, n, correlation=correlation, pattern=pattern, true_columns=10, snr=snr, seed=seed
    )


def _deconvolution(kernel, n, seed):
    random, spikes = np.random.default_rng(seed), 5 if n <= 100 else 7 if n <= 200 else 10
    delay = np.subtract.outer(np.arange(-10.0, n + 10), np.arange(n))
    D = np.exp(-(delay**2) / 18) if kernel == "gauss" else np.exp(-np.abs(delay) / 10) * (delay >= 0)
    D *= D >= 1e-12
    D /= np.linalg.norm(D, axis=0)
    clean = D[:, random.choice(n, spikes, replace=False)] @ random.uniform(1, 2, spikes)
    variance = clean @ clean / len(clean) / 30
    b = clean + np.sqrt(variance) * random.standard_normal(len(clean))
    return Regression(D, b / np.sqrt(b @ b), 2 * np.log(n) * variance / (b @ b), lower=0.0)


def _counts(n, seed):
    random = np.random.default_rng(seed)
    blur = np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) ** 2) / 32)
    places = np.sort(random.choice(n, 10, replace=False))
    counts = random.poisson(blur[:, places] @ random.lognormal(5, 1, 10))
    deviations = np.sqrt(counts + 1.0)
    return Regression(blur / deviations[:, None], counts / deviations, 2 * np.log(n), lower=0.0)


def _from_table(name, folder):
    file, target, count = TABLES[name]
    values = pd.read_csv(folder / file).to_numpy(float)
    D, b = standardize(np.delete(values, target, axis=1)[:, :count]), standardize(values[:, target].copy())
    if count is None:
        return Regression(D, b, price=0.02, ridge=1.0)
    squares = [column**2 for column in D.T if len(set(column)) > 2]
    products = [first * second for first, second in combinations(D.T, 2)]
    return _priced_by_bic(standardize(np.column_stack([D, *squares, *products])), b)


def _plain(name, seed, folder):
    if name in TABLES:
        return _from_table(name, folder)
    family, _, size = name.partition("-")
    if family in _CORRELATIONS:
        return Regression(
            *_gaussian(1000, int(size), *_CORRELATIONS[family], 5, seed), price=0.024, ridge=0.08
        )
    if family == "sub":
        return _priced_by_bic(*_gaussian(500, int(size), 0.8, "toeplitz", 1, seed))
    if family in ("gauss", "expo"):
        return _deconvolution(family, int(size), seed)
    if family == "counts":
        return _counts(int(size), seed)
    raise ValueError(f"there is no instance {name!r}")


def regression(name, seed, folder):
    plain, *changes = name.split(":")
    made = _plain(plain, seed, folder)
    for change in changes:
        if change.startswith("k"):
            made = replace(made, budget=int(change[1:]), price=0.0)
        else:
            made = replace(made, ridge=float(change.removeprefix("r")))
    return made
