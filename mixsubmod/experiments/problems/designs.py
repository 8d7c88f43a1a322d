"""Random sparse regressions, after Hazimeh, Mazumder and Saab (2022)."""

from typing import Literal

import numpy as np

Pattern = Literal["constant", "toeplitz"]


def standardize(columns: np.ndarray) -> np.ndarray:
    """Centre each column and scale it to unit length, in place, since a wide design can fill the memory."""
    columns -= columns.mean(axis=0)
    columns /= np.maximum(columns.max(axis=0), -columns.min(axis=0))  # or the squares may overflow or vanish
    columns /= np.sqrt(np.einsum("i...,i...->...", columns, columns))
    return columns


def synthetic_regression(
    rows: int, columns: int, *, correlation: float, pattern: Pattern, true_columns: int, snr: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian design D and a target b, both standardized.

    Columns i and j have the correlation ρ if the pattern is `constant`, and ρ^|i - j| if it is `toeplitz`.
    b is the sum of `true_columns` evenly spaced columns, plus noise with 1 / `snr` of that sum's variance.
    """
    random = np.random.default_rng(seed)
    by_column = random.standard_normal((columns, rows))
    if pattern == "constant":
        by_column *= np.sqrt(1 - correlation)
        by_column += np.sqrt(correlation) * random.standard_normal(rows)
    else:
        by_column[1:] *= np.sqrt(1 - correlation**2)
        for previous, column in zip(by_column, by_column[1:], strict=False):
            column += correlation * previous
    signal = by_column[:: columns // true_columns][:true_columns].sum(axis=0)
    target = signal + np.sqrt(signal.var() / snr) * random.standard_normal(rows)
    return standardize(by_column.T), standardize(target)
