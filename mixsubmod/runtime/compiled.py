"""The one decorator for compiled loops.

A kernel calls only kernels of its own file: numba's cache would not notice a change in another.
"""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any] | None = None, *, sums: bool = False, inline: bool = False) -> Any:
    """Compile `function`. With `sums`, additions may be reordered, which lets dot products vectorise."""
    if function is None:
        return lambda later: kernel(later, sums=sums, inline=inline)
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract"} if sums else False,  # full fastmath would assume no infinities
        "forceinline": inline,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(**options)(function)
