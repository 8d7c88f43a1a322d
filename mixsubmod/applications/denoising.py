"""The paper's denoising instances: a smooth fit to a series, charged per entry and per interval."""

import numpy as np

from mixsubmod.model.losses import Denoising
from mixsubmod.model.penalties import Intervals
from mixsubmod.model.problem import Problem


def paper_signal(n: int) -> np.ndarray:
    """The two noiseless bumps of the paper's Figure 2, at n points."""
    distance = np.abs(np.linspace(-1.0, 1.0, n))
    return np.where((distance > 0.2) & (distance < 0.8), 100 * ((distance - 0.5) ** 2 - 0.09) ** 2, 0.0)


def noisy_signal(n: int, seed: int, noise_sd: float = 0.1) -> np.ndarray:
    """The paper's signal plus Gaussian noise."""
    return paper_signal(n) + noise_sd * np.random.default_rng(seed).standard_normal(n)


def denoising_problem(y: np.ndarray, smoothness: float = 0.8, penalty: float = 0.05) -> Problem:
    """The problem of Figure 2 for the series `y`, in which NaN marks a gap."""
    gaps = np.isnan(y)
    return Problem(Denoising(y, smoothness, observed=~gaps if gaps.any() else None), Intervals(penalty))
