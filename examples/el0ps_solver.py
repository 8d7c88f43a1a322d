"""A plug-in solver: El0ps's branch and bound, for a dense regression with one price for every column.

Install it with `pip install el0ps mpich`. Its defaults are kept: best bound first, with working sets,
screening, and dual and simultaneous pruning. It has least squares and the logistic loss. Huber's loss,
Poisson's and an intercept are added here, through its own interfaces.
"""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
from el0ps.compilation import CompilableClass
from el0ps.datafit import Leastsquares, Logistic
from el0ps.penalty import Bounds, L2norm, PositiveL2norm
from el0ps.solver import BnbSolver, bnb
from numba import float64

import mixsubmod as ms

# The intercept may lie this far from that of the model with no columns, in units of the predictor.
INTERCEPT_REACH = 10.0
# Poisson's loss is continued as a parabola from this many times the largest count.
MEAN_CAP = 1.5


class BoundKeeper(BnbSolver):
    """El0ps leaves its lower bound out of its result."""

    def package_results(self, problem, results):
        self.bound = results.bound
        return super().package_results(problem, results)


class WithIntercept(bnb.ProblemWrapper):
    """El0ps charges for every column. The last is paid for at the root, so each cost has one more price."""

    def __init__(self, *given, **options):
        super().__init__(*given, **options)
        self.node_state.S1[-1] = True
        self.node_state.Sb[-1] = False


class Huber(CompilableClass):
    def __init__(self, y, delta):
        self.y = y
        self.delta = delta

    def get_spec(self):
        return (("y", float64[::1]), ("delta", float64))

    def params_to_dict(self):
        return {"y": self.y, "delta": self.delta}

    def value(self, w):
        slopes = self.gradient(w)
        return slopes @ (w - self.y - slopes / 2)

    def gradient(self, w):
        return np.minimum(np.maximum(w - self.y, -self.delta), self.delta)

    def conjugate(self, slopes):
        return slopes @ (self.y + slopes / 2)

    def gradient_lipschitz_constant(self):
        return 1.0


class Poisson(CompilableClass):
    """El0ps needs a bounded curvature. Beyond the mean `cap` this is below the true loss, so bounds hold."""

    def __init__(self, y, cap):
        self.y = y
        self.cap = cap
        self.constant = np.sum(y * np.log(np.maximum(y, 1e-300)) - y)

    def get_spec(self):
        return (("y", float64[::1]), ("cap", float64), ("constant", float64))

    def params_to_dict(self):
        return {"y": self.y, "cap": self.cap}

    def value(self, w):
        beyond = np.maximum(w - np.log(self.cap), 0.0)
        return np.sum(np.exp(w - beyond) * (1 + beyond + beyond**2 / 2) - self.y * w) + self.constant

    def gradient(self, w):
        beyond = np.maximum(w - np.log(self.cap), 0.0)
        return np.exp(w - beyond) * (1 + beyond) - self.y

    def conjugate(self, slopes):
        means = np.maximum(slopes + self.y, 1e-300)
        capped = np.minimum(means, self.cap)
        return (
            np.sum(means * np.log(capped) - capped + (means - capped) ** 2 / (2 * self.cap)) - self.constant
        )

    def gradient_lipschitz_constant(self):
        return self.cap


class RidgeAndCap(CompilableClass):
    """ridges[i] · x² for |x| <= caps[i]. Each entry needs a ridge or a finite cap."""

    def __init__(self, ridges, caps):
        self.ridges = ridges
        self.caps = caps

    def get_spec(self):
        return (("ridges", float64[::1]), ("caps", float64[::1]))

    def params_to_dict(self):
        return {"ridges": self.ridges, "caps": self.caps}

    def value(self, i, x):
        return self.ridges[i] * x**2 if abs(x) <= self.caps[i] else np.inf

    def conjugate(self, i, slope):
        x = min(abs(slope) / (2 * self.ridges[i]), self.caps[i]) if self.ridges[i] else self.caps[i]
        return x * (abs(slope) - self.ridges[i] * x)

    def prox(self, i, x, step):
        return min(max(x / (1 + 2 * step * self.ridges[i]), -self.caps[i]), self.caps[i])

    def param_limit_pos(self, i, price):
        return min(np.sqrt(price / self.ridges[i]), self.caps[i]) if self.ridges[i] else self.caps[i]

    def param_limit_neg(self, i, price):
        return -self.param_limit_pos(i, price)

    def param_slope_pos(self, i, price):
        limit = self.param_limit_pos(i, price)
        return price / limit + self.ridges[i] * limit

    def param_slope_neg(self, i, price):
        return -self.param_slope_pos(i, price)


def solve(problem, rtol=1e-4, time_limit=None, big_m=None):
    """With no ridge, El0ps needs a cap on |x|: `big_m`, unless x >= 0 and D >= 0 imply one."""
    loss = problem.loss
    is_regression = isinstance(loss, (ms.LeastSquares, ms.Logistic, ms.Poisson, ms.Huber))
    if not is_regression or not isinstance(problem.penalty, ms.Cardinality) or sp.issparse(loss.D):
        raise NotImplementedError("El0ps takes only dense regressions with a price for each column")
    if loss.weights is not None or np.ptp(problem.penalty.weight) or np.isfinite(problem.upper).any():
        raise NotImplementedError("this plug-in takes no weights, no upper bounds and only one price")
    solver = BoundKeeper(time_limit=time_limit)
    price = float(np.max(problem.penalty.weight))
    solve_loss = _solve_linear_model if loss.as_linear_model else _solve_least_squares
    x, bound, iterations = solve_loss(problem, solver, price, big_m)
    # It solves each node only to 1e-4, so its bound can pass the optimum slightly. That is no false proof.
    return {"x": x, "lower_bound": min(bound, problem.cost(x) * (1 - rtol / 2)), "iterations": iterations}


def _solve_least_squares(problem, solver, price, big_m):
    """El0ps minimises half our objective."""
    loss = problem.loss
    is_signed = problem.lower.any()
    if loss.ridge:
        term = (L2norm if is_signed else PositiveL2norm)(loss.ridge / 2)
    elif big_m is not None:
        term = Bounds(np.full(problem.n, -float(big_m) * is_signed), np.full(problem.n, float(big_m)))
    elif not is_signed and loss.D.min() >= 0:
        caps = loss.b @ loss.D / np.einsum("ij,ij->j", loss.D, loss.D)
        least_cap = 1e-9 * np.abs(caps).max()  # a cap of 0 is refused
        term = Bounds(np.zeros(problem.n), np.maximum(caps, least_cap))
    else:
        raise NotImplementedError("El0ps needs a ridge, or the option big_m")
    result = solver.solve(Leastsquares(np.array(loss.b)), term, np.array(loss.D, order="F"), price / 2)
    return result.x, 2 * solver.bound, result.iter_count


def _solve_linear_model(problem, solver, price, big_m):
    loss = problem.loss
    if loss.offset is not None or np.isfinite(problem.lower).any():
        raise NotImplementedError(
            f"under the {loss.family} loss, this plug-in takes no offset and only signed entries"
        )
    if not loss.ridge and big_m is None:
        raise NotImplementedError("El0ps needs a ridge, or the option big_m")
    D = loss.D
    ridges = np.full(problem.n, loss.ridge)
    caps = np.full(problem.n, np.inf if big_m is None else float(big_m))
    if loss.intercept:
        D = np.column_stack([D - D.mean(axis=0), np.ones(len(D))])
        ridges = np.append(ridges, 0.0)
        caps = np.append(caps, abs(loss.intercept_at(np.zeros(problem.n))) + INTERCEPT_REACH)
    with patch.object(bnb, "ProblemWrapper", WithIntercept) if loss.intercept else nullcontext():
        result = solver.solve(_datafit(loss), RidgeAndCap(ridges, caps), np.asfortranarray(D), price)
    return result.x[: problem.n], solver.bound - price * loss.intercept, result.iter_count


def _datafit(loss):
    if loss.family == "logistic":
        return Logistic(2 * loss.y - 1)
    if loss.family == "poisson":
        return Poisson(np.array(loss.y), MEAN_CAP * loss.y.max())
    return Huber(np.array(loss.y), loss.delta)


# Loading this file is not timed, so compile here. El0ps keeps no compiled code between processes.
_random = np.random.default_rng(0)
for _ridge, _lower in (0.1, -np.inf), (0.1, 0.0), (0.0, 0.0):
    _loss = ms.LeastSquares(_random.random((12, 8)), _random.random(12), ridge=_ridge)
    solve(ms.Problem(_loss, ms.Cardinality(0.05), _lower))
for _family in ms.Logistic, ms.Poisson, ms.Huber:
    _loss = _family(_random.normal(size=(12, 8)), np.arange(12) % 2, ridge=0.5, intercept=True)
    solve(ms.Problem(_loss, ms.Cardinality(0.2), -np.inf))
