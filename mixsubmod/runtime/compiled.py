"""The one decorator for compiled loops. A kernel may call kernels, and use constants, of any file."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mixsubmod.runtime.compile_watch import compiling
from mixsubmod.runtime.kernel_cache import KernelCache


def kernel(
    function: Callable[..., Any] | None = None,
    *,
    sums: bool = False,
    inline: bool = False,
    allocates: bool = True,
) -> Any:
    """Compile `function` at its first call.

    Args:
        function: A function that numba can compile.
        sums: Whether additions may be reordered, which lets dot products vectorise.
        inline: Whether to force it into its callers.
        allocates: False if it neither makes nor returns an array. It then counts no references to the arrays
            that it is given, which makes calls between kernels cheap, and compiling quicker.
    """
    if function is None:
        return lambda later: kernel(later, sums=sums, inline=inline, allocates=allocates)
    if numba.config.DISABLE_JIT:  # for debugging; compiled code warns of no division by zero either
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract"} if sums else False,  # full fastmath would assume no infinities
        forceinline=inline,
        _nrt=allocates,
    )(function)
    compiled._cache = KernelCache(compiled)  # the attribute that `cache=True` sets; numba has no public hook
    compiled.compile = compiling()(compiled.compile)  # which numba calls for each new signature
    return compiled


def record_type(fields: list[tuple[str, Any]], align: bool = False) -> np.dtype:
    """A structured type whose fields are attributes, in kernels and also under NUMBA_DISABLE_JIT=1."""
    return np.dtype((np.record, np.dtype(fields, align=align)))
