"""A BLAS call that lets other threads run. SciPy's Python wrapper holds the interpreter's lock."""

import ctypes
from functools import cache
from typing import Any

import numpy as np

from mixsubmod.runtime.compile_watch import compiling


@cache
@compiling()
def _dsyrk() -> Any:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_blas", "dsyrk")
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 10)(address)


def subtract_gram(matrix: np.ndarray, rows: np.ndarray) -> None:
    """matrix -= rows'rows, in the upper triangle. Both are C-ordered float64 arrays."""
    assert matrix.flags.c_contiguous and rows.flags.c_contiguous and matrix.shape == (rows.shape[1],) * 2
    depth, size = (ctypes.byref(ctypes.c_int(length)) for length in rows.shape)
    minus_one, one = (ctypes.byref(ctypes.c_double(factor)) for factor in (-1.0, 1.0))
    _dsyrk()(b"L", b"N", size, depth, minus_one, rows.ctypes.data, size, one, matrix.ctypes.data, size)
