"""Turn what users pass into finite float64 data, or say what is wrong with it."""

from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.errors import AssumptionError, InputError
from mixsubmod.model.memory import available_memory

Matrix = Any  # a dense array or a scipy.sparse.csr_array

# A matrix of fewer cells is as quick in either form.
_SMALL_MATRIX = 10_000
# The shares of nonzeros below which the sparse form is quicker, and above which the dense one is.
_SPARSE_SHARE = 0.03
_DENSE_SHARE = 0.25
# A few rows show that most dense matrices are full, which spares a pass over all of them.
_SAMPLED_ROWS = 16


def real_array(
    name: str, values: Any, *, finite: bool = True, copy: bool = True, order: Literal["C", "K"] = "C"
) -> np.ndarray:
    """`values` as a float64 array; a copy, so that later edits cannot undo a check."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind not in "biufO" or values is None:
            raise TypeError
        array = np.array(raw, dtype=np.float64, order=order, copy=copy or None)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a rectangular array of real numbers.") from None
    if np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if finite:
        require_finite(name, array)
    return array


def require_finite(name: str, array: np.ndarray) -> None:
    usable = np.isfinite(array)
    if not usable.all():
        place = tuple(int(i) for i in np.argwhere(~usable)[0])
        kind = "NaN" if np.isnan(array[place]) else "infinite"
        raise InputError(f"{name}{list(place) if place else ''} is {kind}; it must be finite.")


def real_vector(name: str, values: Any, length: int, owner: str) -> np.ndarray:
    vector = real_array(name, values)
    if vector.shape not in ((length,), (length, 1)):
        raise InputError(f"{name} has shape {vector.shape}, but {owner} needs a vector of length {length}.")
    return vector.reshape(length)


def real_number(name: str, value: Any, *, minimum: float = -np.inf) -> float:
    array = real_array(name, value)
    if array.ndim:
        raise InputError(f"{name} must be one number, not an array of shape {array.shape}.")
    if array < minimum:
        raise InputError(
            f"{name} must not be {'negative' if minimum == 0 else f'below {minimum:g}'}; got {array:g}."
        )
    return float(array)


def whole_number(name: str, value: Any, *, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    return int(value)


def real_matrix(name: str, values: Any, *, copy: bool = True, order: Literal["C", "K"] = "C") -> Matrix:
    if sp.issparse(values):
        if values.dtype.kind == "c":
            raise InputError(f"{name} must be real, not complex.")
        matrix = sp.csr_array(values, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        if not np.isfinite(matrix.data).all():
            raise InputError(f"{name} holds NaN or an infinite value; it must be finite.")
    else:
        matrix = real_array(name, values, copy=copy, order=order)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"{name} must be a matrix with at least one entry; its shape is {matrix.shape}.")
    return matrix


def dense(matrix: Matrix) -> np.ndarray:
    return matrix.toarray() if sp.issparse(matrix) else matrix


def best_storage(matrix: Matrix) -> Matrix:
    """The matrix itself, or a copy in the other form if it is large and clearly better held in that."""
    size = matrix.shape[0] * matrix.shape[1]
    if size < _SMALL_MATRIX:
        return matrix
    if sp.issparse(matrix):
        return matrix.toarray() if matrix.nnz > _DENSE_SHARE * size else matrix
    sample = matrix[:: len(matrix) // _SAMPLED_ROWS + 1]
    if np.count_nonzero(sample) > _DENSE_SHARE * sample.size:
        return matrix
    return sp.csr_array(matrix) if np.count_nonzero(matrix) < _SPARSE_SHARE * size else matrix


def submatrix(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    if sp.issparse(matrix):
        return matrix[rows][:, columns]
    return matrix.take(rows, axis=0).take(columns, axis=1)


def require_memory(floats: float, what: str, cure: str) -> None:
    """Refuse work that needs more float64 values than the machine has memory for."""
    needed = 8.0 * floats
    if needed > 2**28 and needed > (available := available_memory()):
        raise AssumptionError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and {available / 2**30:,.1f} GiB "
            f"is available. {cure}"
        )
