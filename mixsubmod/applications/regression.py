"""The paper's sparse regression instances: ‖Dx - b‖² under the range penalty."""

import numpy as np

from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.penalties import Range
from mixsubmod.model.problem import Problem


def paper_design(n: int, seed: int) -> np.ndarray:
    """A random square D with D'D = (C + C')/2 + nI, where C is uniform on (-1, 0)."""
    couplings = np.random.default_rng(seed).uniform(-1.0, 0.0, size=(n, n))
    # Only the upper factor gives D'D back, and with it the signs that make the loss submodular.
    return np.linalg.cholesky((couplings + couplings.T) / 2 + n * np.eye(n), upper=True)


def paper_target(n: int) -> np.ndarray:
    """The signal b of the paper's Figure 1, at n points and scaled to a peak of 1."""
    t = np.linspace(-1.0, 1.0, n)
    wave = np.select(
        [t < -0.2, (t > 0.2) & (t < 0.8)],
        [np.sin(t) + np.cos(5 * t), t**2 * (np.cos(t) + 0.2 * np.cos(20 * t))],
    )
    return np.abs(wave) / np.abs(wave).max()


def regression_problem(n: int, seed: int, penalty: float = 0.05) -> Problem:
    """The instance of Figures 1 and 4."""
    return Problem(LeastSquares(paper_design(n, seed), paper_target(n)), Range(penalty))
