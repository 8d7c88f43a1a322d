"""Random sparse regressions, after Hazimeh, Mazumder and Saab (2022)."""

from typing import Any, Literal, NamedTuple

import numpy as np

Pattern = Literal["constant", "toeplitz"]


class Planted(NamedTuple):
    """A design and a target, with the coefficients that give the target less its noise."""

    design: np.ndarray
    target: np.ndarray
    truth: np.ndarray


def standardize(columns: np.ndarray) -> np.ndarray:
    """Centre each column and scale it to unit length, in place, since a wide design can fill the memory."""
    columns -= columns.mean(axis=0)
    columns /= np.maximum(columns.max(axis=0), -columns.min(axis=0))  # or the squares may overflow or vanish
    columns /= np.sqrt(np.einsum("i...,i...->...", columns, columns))
    return columns


def planted_regression(
    rows: int, columns: int, *, correlation: float, pattern: Pattern, true_columns: int, snr: float, seed: int
) -> Planted:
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
    chosen = np.arange(true_columns) * (columns // true_columns)
    signal = by_column[chosen].sum(axis=0)
    target = signal + np.sqrt(signal.var() / snr) * random.standard_normal(rows)
    truth = np.zeros(columns)
    truth[chosen] = by_column[chosen].std(axis=1) / target.std()  # a coefficient of 1, in the new units
    return Planted(standardize(by_column.T), standardize(target), truth)


def synthetic_regression(rows: int, columns: int, **settings: Any) -> tuple[np.ndarray, np.ndarray]:
    """The design and the target of `planted_regression`."""
    planted = planted_regression(rows, columns, **settings)
    return planted.design, planted.target
