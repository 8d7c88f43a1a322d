"""The two loops over all rows that take most of the time. Each reads four columns at once."""

import numpy as np

from mixsubmod.runtime.subroutine import subroutine

_AT_ONCE = 4
# This many rows of a few dozen columns stay in the cache.
ROW_BLOCK = 1024


@subroutine(sums=True)
def dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@subroutine(sums=True)
def combine(columns: np.ndarray, used: np.ndarray, x: np.ndarray, start: np.ndarray, out: np.ndarray) -> None:
    """out = start + Σ x_j · column j, over the used columns."""
    for i in range(len(out)):
        out[i] = start[i]
    whole = len(used) - len(used) % _AT_ONCE
    for place in range(0, whole, _AT_ONCE):
        first, first_factor = columns[used[place]], x[used[place]]
        second, second_factor = columns[used[place + 1]], x[used[place + 1]]
        third, third_factor = columns[used[place + 2]], x[used[place + 2]]
        fourth, fourth_factor = columns[used[place + 3]], x[used[place + 3]]
        for i in range(len(out)):
            first_half = first_factor * first[i] + second_factor * second[i]
            out[i] += first_half + third_factor * third[i] + fourth_factor * fourth[i]
    for j in used[whole:]:
        column, factor = columns[j], x[j]
        for i in range(len(out)):
            out[i] += factor * column[i]


@subroutine(sums=True)
def weighted_products(
    columns: np.ndarray,
    used: np.ndarray,
    known: int,
    weights: np.ndarray,
    buffer: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[j, k] = Σ_i weights_i · column j · column k, for the used columns j and k.

    Pairs among the first `known` are left as they are. `buffer` holds ROW_BLOCK floats.
    """
    for place in range(known, len(used)):
        for k in used[: place + 1]:
            out[used[place], k] = 0.0
    for start in range(0, len(weights), ROW_BLOCK):
        block_weights = weights[start : start + ROW_BLOCK]
        weighted = buffer[: len(block_weights)]
        for place in range(known, len(used)):
            column = columns[used[place], start:]
            for i in range(len(weighted)):
                weighted[i] = block_weights[i] * column[i]
            _add_products(columns, used[: place + 1], start, weighted, out[used[place]])
    for place in range(known, len(used)):
        for k in used[:place]:
            out[k, used[place]] = out[used[place], k]


@subroutine(sums=True)
def _add_products(
    columns: np.ndarray, used: np.ndarray, start: int, vector: np.ndarray, out: np.ndarray
) -> None:
    whole = len(used) - len(used) % _AT_ONCE
    for place in range(0, whole, _AT_ONCE):
        first, first_sum = columns[used[place], start:], 0.0
        second, second_sum = columns[used[place + 1], start:], 0.0
        third, third_sum = columns[used[place + 2], start:], 0.0
        fourth, fourth_sum = columns[used[place + 3], start:], 0.0
        for i in range(len(vector)):
            first_sum += vector[i] * first[i]
            second_sum += vector[i] * second[i]
            third_sum += vector[i] * third[i]
            fourth_sum += vector[i] * fourth[i]
        out[used[place]] += first_sum
        out[used[place + 1]] += second_sum
        out[used[place + 2]] += third_sum
        out[used[place + 3]] += fourth_sum
    for j in used[whole:]:
        out[j] += dot(vector, columns[j, start:])
