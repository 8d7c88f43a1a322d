"""The sparse back end of the box solve."""

import numpy as np
from scipy.sparse.linalg import cg

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.rounding import TINY
from mixsubmod.runtime.clock import Clock


def conjugate_gradients(
    block: Matrix, right_side: np.ndarray, guess: np.ndarray, residual: float, clock: Clock
) -> np.ndarray:
    """Solve block @ x = right_side to a relative residual, on the unit-diagonal form. Overwrites `block`."""
    scales = np.maximum(block.diagonal(), TINY) ** -0.5
    size = np.abs(scales * right_side).max()
    if not size:
        return np.zeros(len(right_side))
    block.data *= scales[block.indices] * scales.repeat(np.diff(block.indptr))
    scaled_side = scales * right_side / size
    start = guess / scales / size
    solution, _ = cg(block, scaled_side, start, rtol=residual, callback=lambda _: clock.check())
    return size * scales * solution
