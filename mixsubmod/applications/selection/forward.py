"""Forward selection with signed coefficients: a quick look at the data, before any search."""

import numpy as np

from mixsubmod.applications.selection.design import Design

_MOST_STEPS = 200
_DEPENDENT = 1e-10  # the length below which what is left of a unit column is rounding


def forward_selection(design: Design) -> tuple[list[int], np.ndarray]:
    """The columns in the order that they enter, and the residual sum of squares at each size from 0."""
    remainders, residual = design.matrix.copy(), design.target.copy()
    order, squares = [], [design.total_squares]
    for _ in range(min(design.most_columns, _MOST_STEPS)):
        lengths = np.linalg.norm(remainders, axis=0)
        gains = np.abs(residual @ remainders) / np.where(lengths > _DEPENDENT, lengths, np.inf)
        column = int(gains.argmax())
        if not gains[column]:
            break
        direction = remainders[:, column] / lengths[column]
        remainders -= np.outer(direction, direction @ remainders)
        residual -= direction * (direction @ residual)
        order.append(column)
        squares.append(float(residual @ residual))
    return order, np.array(squares)
