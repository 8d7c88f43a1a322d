"""Small problems that between them reach every compiled loop of these methods."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.penalties import Cardinality, Intervals
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.samples import SIZE, noise


def chains() -> list[Problem]:
    return [Problem(Denoising(noise(SIZE), 0.8), Intervals(0.05))]


def trees() -> list[Problem]:
    links = sp.csr_array((np.ones(199), (np.arange(1, 200), np.arange(199) // 2)), shape=(200, 200))
    return [Problem(Quadratic(2 * sp.eye_array(200) - links, noise(200)), Cardinality(0.1))]
