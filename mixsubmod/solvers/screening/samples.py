"""Small problems that between them reach every compiled loop of these methods."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.penalties import Cardinality, Intervals
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.samples import coupled, noise, series


def images() -> list[Problem]:
    loss = Denoising(0.2 + 0.3 * noise(20, 20), 1.0)
    wide_indices = sp.csr_array(
        (loss.Q.data, loss.Q.indices.astype(np.int64), loss.Q.indptr.astype(np.int64))
    )
    return [
        *series(),
        Problem(loss, Cardinality(0.03)),
        *(Problem(Quadratic(Q, loss.p), Intervals(0.03)) for Q in (loss.Q, wide_indices)),
    ]


def dominant() -> list[Problem]:
    return coupled(0.2)


def singular() -> list[Problem]:
    return coupled(0.0)
