"""The sparse back end of the box solve."""

import numpy as np
from scipy.sparse.linalg import cg

from mixsubmod.model.arrays import Matrix
from mixsubmod.runtime.clock import Clock


def conjugate_gradients(
    block: Matrix, pull: np.ndarray, guess: np.ndarray, residual: float, clock: Clock
) -> np.ndarray:
    """Solve block @ x = pull to a relative residual, on the unit-diagonal form. `block` is overwritten."""
    scales = np.maximum(block.diagonal(), 1e-300) ** -0.5
    if not (size := np.abs(scales * pull).max()):
        return np.zeros(len(pull))
    block.data *= scales[block.indices] * scales.repeat(np.diff(block.indptr))
    right, start = scales * pull / size, guess / scales / size
    return size * scales * cg(block, right, start, rtol=residual, callback=lambda _: clock.check())[0]
