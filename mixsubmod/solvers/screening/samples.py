"""Small problems that between them reach every compiled loop of these methods."""

import numpy as np

from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.losses.markov_field import MarkovField
from mixsubmod.model.penalties import Cardinality, Groups, Intervals
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.samples import coupled, noise, series


def images() -> list[Problem]:
    loss = Denoising(0.2 + 0.3 * noise(20, 20), 1.0)
    return [*series(), Problem(loss, Cardinality(0.03)), Problem(Quadratic(loss.Q, loss.p), Intervals(0.03))]


def fields() -> list[Problem]:
    counts = abs(2.0 + 2.0 * noise(20, 20)).round()
    loss = MarkovField(counts, 0.3, "poisson", background=1.0)
    rows = Groups(np.arange(loss.n).reshape(loss.shape), 0.5)
    return [*images(), *dominant(), Problem(loss, Cardinality(0.3)), Problem(loss, rows)]


def dominant() -> list[Problem]:
    return coupled(0.2)


def singular() -> list[Problem]:
    return coupled(0.0)
