"""Small problems that between them reach every compiled loop of these methods."""

from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.penalties import Cardinality, Intervals
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.samples import coupled, noise, series


def images() -> list[Problem]:
    loss = Denoising(0.2 + 0.3 * noise(20, 20), 1.0)
    return [*series(), Problem(loss, Cardinality(0.03)), Problem(Quadratic(loss.Q, loss.p), Intervals(0.03))]


def dominant() -> list[Problem]:
    return coupled(0.2)


def singular() -> list[Problem]:
    return coupled(0.0)
