"""The two loops over all rows that take most of the time. Each reads four columns at once."""

import numpy as np

from mixsubmod.runtime.compiled import subroutine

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

    Pairs among the first `known` are left as they are. `buffer` holds 2 · ROW_BLOCK floats.
    """
    for place in range(known, len(used)):
        for k in used[: place + 2]:
            out[used[place], k] = 0.0
    for start in range(0, len(weights), ROW_BLOCK):
        block_weights = weights[start : start + ROW_BLOCK]
        count = len(block_weights)
        lower = buffer[:count]
        upper = buffer[count : 2 * count]
        # Two rows of the result share each reading of a column. An odd one out is paired with zeros.
        for place in range(known, len(used), 2):
            other = min(place + 1, len(used) - 1)
            lower_column = columns[used[place], start:]
            upper_column = columns[used[other], start:]
            has_partner = 1.0 if other > place else 0.0
            for i in range(count):
                lower[i] = block_weights[i] * lower_column[i]
                upper[i] = block_weights[i] * upper_column[i] * has_partner
            _add_products(columns, used[: other + 1], start, lower, upper, out[used[place]], out[used[other]])
    for place in range(known, len(used)):
        for k in used[:place]:
            out[k, used[place]] = out[used[place], k]


@subroutine(sums=True)
def _add_products(
    columns: np.ndarray,
    used: np.ndarray,
    start: int,
    lower: np.ndarray,
    upper: np.ndarray,
    lower_out: np.ndarray,
    upper_out: np.ndarray,
) -> None:
    """Add the products of two vectors with each used column, from row `start` on."""
    whole = len(used) - len(used) % _AT_ONCE
    for place in range(0, whole, _AT_ONCE):
        first = columns[used[place], start:]
        second = columns[used[place + 1], start:]
        third = columns[used[place + 2], start:]
        fourth = columns[used[place + 3], start:]
        lower_first = lower_second = lower_third = lower_fourth = 0.0
        upper_first = upper_second = upper_third = upper_fourth = 0.0
        for i in range(len(lower)):
            lower_first += lower[i] * first[i]
            upper_first += upper[i] * first[i]
            lower_second += lower[i] * second[i]
            upper_second += upper[i] * second[i]
            lower_third += lower[i] * third[i]
            upper_third += upper[i] * third[i]
            lower_fourth += lower[i] * fourth[i]
            upper_fourth += upper[i] * fourth[i]
        lower_out[used[place]] += lower_first
        upper_out[used[place]] += upper_first
        lower_out[used[place + 1]] += lower_second
        upper_out[used[place + 1]] += upper_second
        lower_out[used[place + 2]] += lower_third
        upper_out[used[place + 2]] += upper_third
        lower_out[used[place + 3]] += lower_fourth
        upper_out[used[place + 3]] += upper_fourth
    for j in used[whole:]:
        lower_out[j] += dot(lower, columns[j, start:])
        upper_out[j] += dot(upper, columns[j, start:])
