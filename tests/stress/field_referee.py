"""The least cost of a small field, from the documented formulas and from values alone.

A sum of convex functions of entries and of differences is least where no subset of the entries gains by
rising or falling together. So try all subsets, at ever shorter steps, on all supports at once.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpfr

from tests.stress import penalties

# Each round divides the step by this, until it is below a rounding of the values' spread.
_SHRINKING = 4.0
_ROUNDS = 28


@dataclass
class FieldData:
    """Flat arrays. `y` is NaN in a gap, and each row of `pairs` is an edge."""

    y: np.ndarray
    misfit: str
    roughness: str
    smoothness: float
    background: np.ndarray
    delta: float
    pairs: np.ndarray
    weights: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def terms(self, x):
        """The terms of the loss, along the last axis."""
        is_seen = ~np.isnan(self.y)
        y, seen = self.y[is_seen], x[..., is_seen]
        distances = np.abs(seen - y)
        if self.misfit == "poisson":
            rates = seen + self.background[is_seen]
            with np.errstate(divide="ignore"):
                misfits = rates - y * np.log(np.where(y > 0, np.maximum(rates, 0), 1))
        elif self.misfit == "huber":
            linear = self.delta * (distances - self.delta / 2)
            misfits = np.where(distances <= self.delta, distances**2 / 2, linear)
        else:
            misfits = distances**2 / 2 if self.misfit == "squared" else distances
        steps = np.abs(x[..., self.pairs[:, 0]] - x[..., self.pairs[:, 1]])
        roughnesses = self.smoothness * self.weights * (steps**2 if self.roughness == "squared" else steps)
        return np.concatenate([misfits, roughnesses], axis=-1)

    def loss(self, x):
        """In extended precision, with the size that its rounding in doubles grows with."""
        terms = self.terms(np.asarray(x, dtype=np.longdouble))
        return terms.sum(), np.abs(terms).sum() + (self.misfit == "poisson") * np.nansum(self.y)


def subsets(n):
    return np.array(list(itertools.product([False, True], repeat=n)))


def fits(field, supports):
    """A minimiser for each row of `supports`."""
    n = len(field.y)
    lower = np.maximum(field.lower, np.where(np.isnan(field.y), -np.inf, -field.background))
    lower = lower if field.misfit == "poisson" else field.lower
    low, high = (np.where(supports, side, 0.0)[:, None, :] for side in (lower, field.upper))
    moves = np.concatenate([subsets(n), -1.0 * subsets(n)[1:]])  # the first is to stay
    x = np.zeros((len(supports), n))
    step = np.nanmax(np.append(np.abs(field.y), field.background))
    for _ in range(_ROUNDS):
        rows = np.arange(len(supports))
        while len(rows):
            tried = np.clip(x[rows, None, :] + step * moves, low[rows], high[rows])
            terms = field.terms(tried)
            changes = (terms - terms[:, :1]).sum(axis=-1)
            noise = 1e-15 * (np.abs(terms[:, :1]) * (terms != terms[:, :1])).sum(axis=-1)
            best = (changes + noise).argmin(axis=1)
            x[rows] = tried[np.arange(len(rows)), best]
            rows = rows[best > 0]
        step /= _SHRINKING
    return x


def charge(terms, x):
    """As `penalties.charge`, with `Boundary` by trying every region."""
    total = penalties.charge([term for term in terms if term[0] != "Boundary"], x.tolist())
    for name, given in terms:
        if name == "Boundary":
            zeros = np.flatnonzero(x == 0)
            regions = np.ones((2 ** len(zeros), len(x)), dtype=bool)
            regions[:, zeros] = subsets(len(zeros))
            pairs = given["pairs"]
            outlines = (regions[:, pairs[:, 0]] != regions[:, pairs[:, 1]]).sum(axis=1)
            total += mpfr((given["weight"] * regions.sum(axis=1) + given["edge_weight"] * outlines).min())
    return float(total)
