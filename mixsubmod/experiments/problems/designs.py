"""Random sparse regressions, after Hazimeh, Mazumder and Saab (2022)."""

from typing import Any, Literal, NamedTuple

import numpy as np

Pattern = Literal["constant", "toeplitz"]
_NOISE_DEGREES = 3  # of Student's t under Huber's loss: the heaviest tails that still have a variance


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
    by_column = _correlated_columns(rows, columns, correlation, pattern, random)
    chosen = _evenly_spaced(true_columns, columns)
    signal = by_column[chosen].sum(axis=0)
    target = signal + np.sqrt(signal.var() / snr) * random.standard_normal(rows)
    truth = np.zeros(columns)
    truth[chosen] = by_column[chosen].std(axis=1) / target.std()  # a coefficient of 1, in the new units
    return Planted(standardize(by_column.T), standardize(target), truth)


def planted_linear_model(
    loss: str,
    rows: int,
    columns: int,
    *,
    correlation: float,
    pattern: Pattern,
    true_columns: int,
    snr: float,
    seed: int,
) -> Planted:
    """The same design with columns of variance 1, and a target for the logistic, Poisson or Huber loss.

    The predictor is the sum of the true columns, scaled to the variance `snr`.
    """
    random = np.random.default_rng(seed)
    design = standardize(_correlated_columns(rows, columns, correlation, pattern, random).T)
    design *= np.sqrt(rows)
    truth = np.zeros(columns)
    truth[_evenly_spaced(true_columns, columns)] = 1.0
    truth *= np.sqrt(snr) / (design @ truth).std()
    predictor = design @ truth
    if loss == "logistic":
        target = predictor + random.logistic(size=rows) > 0
    elif loss == "poisson":
        target = random.poisson(np.exp(predictor))
    else:
        target = predictor + random.standard_t(_NOISE_DEGREES, rows)
    return Planted(design, target.astype(float), truth)


def _correlated_columns(
    rows: int, columns: int, correlation: float, pattern: Pattern, random: np.random.Generator
) -> np.ndarray:
    """A Gaussian design, transposed."""
    by_column = random.standard_normal((columns, rows))
    if pattern == "constant":
        by_column *= np.sqrt(1 - correlation)
        by_column += np.sqrt(correlation) * random.standard_normal(rows)
    else:
        by_column[1:] *= np.sqrt(1 - correlation**2)
        for previous, column in zip(by_column, by_column[1:], strict=False):
            column += correlation * previous
    return by_column


def _evenly_spaced(count: int, columns: int) -> np.ndarray:
    return np.arange(count) * (columns // count)


def synthetic_regression(rows: int, columns: int, **settings: Any) -> tuple[np.ndarray, np.ndarray]:
    """The design and the target of `planted_regression`."""
    planted = planted_regression(rows, columns, **settings)
    return planted.design, planted.target
