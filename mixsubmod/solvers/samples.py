"""What the methods' sample problems are made of. Solving those compiles the methods."""

import numpy as np

from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.losses.field import MISFITS, ROUGHNESSES
from mixsubmod.model.losses.markov_field import MarkovField
from mixsubmod.model.penalties import Cardinality, Groups, Intervals
from mixsubmod.model.problem import Problem

SIZE = 12
GROUPS = Groups([range(start, start + 4) for start in range(0, SIZE - 2, 2)], 1.0)


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def coupled(margin: float) -> list[Problem]:
    links = np.abs(noise(SIZE, SIZE))
    Q = np.diag((links + links.T).sum(axis=1) + margin) - links - links.T
    return [
        Problem(Quadratic(Q, noise(SIZE) - 0.5), penalty, upper=upper)
        for penalty in (Intervals(0.1), GROUPS)
        for upper in ([np.inf, 0.5] if margin else [0.5])
    ]


def series() -> list[Problem]:
    return [Problem(Denoising(noise(SIZE), 0.8), Intervals(0.05))]


def with_and_without_caps() -> list[Problem]:
    return coupled(0.2)[:2]


def fields() -> list[Problem]:
    """Between them, they reach every loop of a field's own fit."""
    y = np.abs(noise(2, 3))
    losses = [
        MarkovField(y, 0.3, misfit, roughness, background=1.0 if misfit == "poisson" else None)
        for misfit in MISFITS
        for roughness in ROUGHNESSES
    ]
    return [Problem(loss, Cardinality(0.1)) for loss in losses]
