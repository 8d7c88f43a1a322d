"""The true optimum, by enumeration in 640-bit arithmetic from the floats that the solver gets.

An entry's breakpoints are 0, its bounds and its tier thresholds. A *face* holds some entries at breakpoints
and leaves the rest free. Some optimum is the stationary point of a face on whose free entries Q is definite:
along any other direction f does not rise on the way to a breakpoint, and no charge rises on reaching one.
That holds for a singular or non-convex Q too, so the least cost over those points is the optimum.
"""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from tests.stress.penalties import charge

gmpy2.get_context().precision = 640
EPS = float(np.finfo(float).eps)
# The multiple of eps in `rounding`.
ROUNDING_MULTIPLE = 32
# A pivot under this share of its diagonal entry is the referee's own rounding of an exact zero.
_ZERO_PIVOT = 1e-100
# Stands for a free entry before its value is known: nonzero, but under every positive threshold.
_TINY = 1e-300


class Point(NamedTuple):
    cost: object
    x: list


def extended(array):
    return np.frompyfunc(mpfr, 1, 1)(np.asarray(array, dtype=float))


def bordered(Q, p, constant):
    """The matrix M with f(x) = (x, 1)' M (x, 1)."""
    matrix = extended(np.block([[Q, p[:, None] / 2], [p / 2, constant]]))
    return (matrix + matrix.T) / 2


def loss_matrix(loss):
    if loss.rows is None:
        return bordered(*(loss.arguments[key] for key in ("Q", "p", "constant")))
    rows = extended(np.column_stack([loss.rows, -loss.target]))
    return rows.T @ (extended(loss.weights)[:, None] * rows)


def rounding(loss, x):
    """A bound on the error of evaluating f at x in double precision."""
    x = np.array(x, dtype=float)
    unit, size = ROUNDING_MULTIPLE * EPS, np.abs(x)
    if loss.rows is None:
        Q, p, constant = (np.abs(loss.arguments[key]) for key in ("Q", "p", "constant"))
        return unit * float(size @ Q @ size + p @ size + constant)
    roots = np.sqrt(loss.weights)
    error = unit * np.linalg.norm(roots * (np.abs(loss.target) + np.abs(loss.rows) @ size))
    # The square matters only where the fit is perfect.
    return float(error * (np.linalg.norm(roots * (loss.rows @ x - loss.target)) + error))


class Faces:
    """The stationary value of every face of (x, 1)' M (x, 1), by eliminating one entry at a time.

    With `multiplier`, the last entry is that of an equality, whose pivot is negative.
    """

    def __init__(self, matrix, breakpoints, multiplier=False):
        self.found, self.rank, self.least_pivot = [], 0, 1.0
        self._breakpoints, self._diagonal = breakpoints, [abs(value) for value in matrix.diagonal()]
        self._multiplier = len(breakpoints) - 1 if multiplier else -1
        self._descend([row[i:] for i, row in enumerate(matrix.tolist())], (), ())

    def _descend(self, triangle, pattern, steps):
        entry = len(pattern)
        if entry == len(self._breakpoints):
            self.found.append((triangle[0][0], pattern, steps))
            return
        (pivot, *row), *rest = triangle
        for value in self._breakpoints[entry]:
            held = rest
            if value:
                held = [[*line[:-1], line[-1] + value * row[i]] for i, line in enumerate(rest)]
                held[-1][0] += value * (row[-1] + value * pivot)
            self._descend(held, (*pattern, value), steps)
        if (-pivot if entry == self._multiplier else pivot) > _ZERO_PIVOT * self._diagonal[entry]:
            if self._diagonal[entry]:
                self.least_pivot = min(self.least_pivot, pivot / self._diagonal[entry])
            self.rank = max(self.rank, len(steps) + 1)
            ratios = [value / pivot for value in row]
            reduced = [
                [old - ratios[i] * new for old, new in zip(line, row[i:], strict=True)]
                for i, line in enumerate(rest)
            ]
            self._descend(reduced, (*pattern, _TINY), (*steps, (entry, ratios)))


def stationary_point(pattern, steps):
    x = [*pattern, 1]
    for entry, ratios in reversed(steps):
        x[entry] = -sum(ratio * value for ratio, value in zip(ratios, x[entry + 1 :], strict=True))
    return x[:-1]


class Referee:
    """Answers for one loss on one box. `breakpoints` lists each entry's."""

    def __init__(self, matrix, lower, upper, breakpoints):
        self.matrix, self.breakpoints, self.n = matrix, breakpoints, len(breakpoints)
        self.lower, self.upper = lower.tolist(), upper.tolist()
        self.faces = Faces(matrix, breakpoints)

    def value(self, x):
        point = np.array([*map(mpfr, x), mpfr(1)])
        return point @ self.matrix @ point

    def inside(self, x):
        return all(low <= v <= high for low, v, high in zip(self.lower, x, self.upper, strict=True))

    @cached_property
    def least_loss(self):
        return self.optimum([])

    def optimum(self, terms, budget=None):
        """The best point under the penalty's terms, within a budget of `budgets.py` if there is one."""
        found, charges = self.faces.found, {}
        if budget is not None and budget.name == "ContinuousBudget":
            found = found + self._spending_all(**budget.arguments)
        tiered = any(name == "Tiers" for name, _ in terms)
        # In order of f, the first face whose f alone exceeds the best cost ends the search.
        best = Point(mpfr("inf"), [])
        for value, pattern, steps in sorted(found, key=lambda face: face[0]):
            if value >= best.cost:
                break
            key = pattern[: self.n] if tiered else tuple(map(bool, pattern[: self.n]))
            if key not in charges:
                charges[key] = charge(terms, key) if budget is None or budget.may_allow(key) else mpfr("inf")
            if value + charges[key] < best.cost:
                x = stationary_point(pattern, steps)[: self.n]
                if self.inside(x) and (budget is None or budget.allows(x, slack=1e-60)):
                    best = min(best, Point(value + charge(terms, x), x), key=lambda point: point.cost)
        return best

    def _spending_all(self, limit, linear, quadratic=None):
        """The faces on which a continuous budget binds."""
        if quadratic is not None:
            spending = bordered(np.diag(quadratic), linear, -limit)
            states = product(*[[*values, None] for values in self.breakpoints])
            return [face for state in states for face in self._priced_face(state, spending)]
        # The squared constraint changes no value on it, and makes Q definite wherever it is so along it.
        row = extended(np.append(linear, -limit))
        weight = (self.matrix.diagonal()[:-1] / row[:-1] ** 2).max() or 1
        matrix = np.insert(self.matrix + weight * np.outer(row, row), self.n, row, axis=0)
        matrix = np.insert(matrix, self.n, np.insert(row, self.n, mpfr(0)), axis=1)
        return Faces(matrix, [*self.breakpoints, []], multiplier=True).found

    def _priced_face(self, state, spending):
        """Spending falls as its price rises, so bisect for the price at which this face just fits."""
        choices = [[] if value is None else [value] for value in state]

        def fitting(price):
            faces = Faces(self.matrix + price * spending, choices).found
            x = stationary_point(*max(faces, key=lambda face: len(face[2]))[1:])
            point = np.array([*x, 1])
            return x if point @ spending @ point <= 0 else None

        low, high = mpfr(1e-50), mpfr(1e50)
        if None not in state or fitting(low) or not fitting(high):
            return []
        for _ in range(80):
            middle = gmpy2.sqrt(low * high)
            low, high = (low, middle) if fitting(middle) else (middle, high)
        x = fitting(high)
        return [(self.value(x), tuple(x), ())]
