"""The decorators for compiled loops. A kernel may call kernels, and use constants, of any file.

numba is imported only when machine code is first needed, since that alone takes longer than a small solve.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.compile_watch import compiling
from mixsubmod.runtime.interpreter import NOT_INTERPRETED, active_interpreter


class Options(NamedTuple):
    """How to compile a function. `kernel` and `subroutine` explain them."""

    sums: bool
    inline: bool
    allocates: bool
    is_subroutine: bool


class Kernel:
    """A function that runs as machine code, or as plain Python where `interpreting` finds that quicker."""

    def __init__(self, function: Callable[..., Any], options: Options) -> None:
        update_wrapper(self, function)
        self.function = function
        self.options = options

    def __call__(self, *arguments: Any) -> Any:
        outcome = self.interpret(*arguments)
        return self.dispatcher(*arguments) if outcome is NOT_INTERPRETED else outcome

    def interpret(self, *arguments: Any) -> Any:
        """The outcome as plain Python, or NOT_INTERPRETED if the call needs machine code."""
        interpreter = active_interpreter()
        return NOT_INTERPRETED if interpreter is None else interpreter.call(self.function, arguments)

    def compile_for(self, *arguments: Any) -> None:
        """Compile now, unless an earlier call has."""
        dispatcher = self.dispatcher
        if getattr(dispatcher, "signatures", None) == []:
            dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))

    @cached_property
    def dispatcher(self) -> Any:
        with compiling():
            from mixsubmod.runtime.dispatchers import make_dispatcher

            return make_dispatcher(self.function, *self.options)

    @property
    def _numba_type_(self) -> Any:
        """What a compiled caller sees."""
        return self.dispatcher._numba_type_


def kernel(
    function: Callable[..., Any] | None = None,
    *,
    sums: bool = False,
    inline: bool = False,
    allocates: bool = True,
) -> Any:
    """Compile `function` at its first call. It takes its arguments by position.

    Args:
        function: A function that numba can compile, and that means the same as plain Python.
        sums: Whether additions may be reordered, which lets dot products vectorise.
        inline: Whether to force it into its callers.
        allocates: False if it neither makes nor returns an array. It then counts no references to the arrays
            that it is given, which makes calls between kernels cheap, and compiling quicker.
    """
    options = Options(sums, inline, allocates, is_subroutine=False)
    return Kernel(function, options) if function else lambda later: Kernel(later, options)


def subroutine(
    function: Callable[..., Any] | None = None, *, sums: bool = False, inline: bool = False
) -> Any:
    """A kernel that allocates nothing and returns no array, and so costs far less to compile.

    `sums` is as for `kernel`. `inline` is for a few lines in a hot loop that take a record of many arrays.
    """
    options = Options(sums, inline, allocates=False, is_subroutine=True)
    return Kernel(function, options) if function else lambda later: Kernel(later, options)


def record_type(fields: list[tuple[str, Any]], align: bool = False) -> np.dtype:
    """A structured type whose fields are attributes, in machine code and in plain Python alike."""
    if hidden := [name for name, *_ in fields if hasattr(np.record, name)]:
        raise ValueError(f"In plain Python, an attribute of every record would hide the fields {hidden}.")
    return np.dtype((np.record, np.dtype(fields, align=align)))
