"""Name products in a message."""

import numpy as np
from numpy.typing import ArrayLike

from mixsubmod.files.options import listed

_MOST_NAMED = 6


def codes_where(products: list[str], chosen: ArrayLike) -> list[str]:
    return [products[index] for index in np.flatnonzero(chosen)]


def named(codes: list[str]) -> str:
    """The first few, and how many more there are."""
    return listed(codes, _MOST_NAMED)
