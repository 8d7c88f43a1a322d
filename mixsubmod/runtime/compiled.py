"""The one decorator for compiled loops. A kernel may call kernels, and use constants, of any file."""

from collections.abc import Callable
from typing import Any

import numba

from mixsubmod.runtime.kernel_cache import KernelCache


def kernel(function: Callable[..., Any] | None = None, *, sums: bool = False, inline: bool = False) -> Any:
    """Compile `function`. With `sums`, additions may be reordered, which lets dot products vectorise."""
    if function is None:
        return lambda later: kernel(later, sums=sums, inline=inline)
    compiled = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract"} if sums else False,  # full fastmath would assume no infinities
        forceinline=inline,
    )(function)
    compiled._cache = KernelCache(compiled)  # the attribute that `cache=True` sets; numba has no public hook
    return compiled
