"""Forward selection under least squares, with free signs: a quick look at the data, before any search."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.design import Design

_MOST_STEPS = 200  # each step passes over the whole matrix, and a quick look needs no larger model
_DEPENDENT = 1e-10  # the length below which what is left of a unit column is rounding


class ForwardPath(NamedTuple):
    """The columns in the order that they enter, and the residual sum of squares at each size from 0."""

    order: list[int]
    squares: np.ndarray


def forward_selection(design: Design) -> ForwardPath:
    remainders = design.matrix.copy()
    residual = design.target.copy()
    order = []
    squares = [design.total_squares]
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
    return ForwardPath(order, np.array(squares))
