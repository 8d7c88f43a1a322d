"""numba's side of a kernel and of a subroutine.

numba gives each function a Python wrapper, optimises it and makes its machine code. Then it does the last
two again in every caller, and in each of theirs. A subroutine that a kernel calls is only translated, and
is optimised once, as part of that kernel. Called from Python, it is a kernel like any other.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AbstractTemplate

from mixsubmod.runtime.compile_watch import compiling
from mixsubmod.runtime.kernel_cache import KernelCache


def make_dispatcher(
    function: Callable[..., Any], sums: bool, inline: bool, allocates: bool, is_subroutine: bool
) -> Any:
    """What compiles the function for the types of its arguments, and calls the machine code."""
    if numba.config.DISABLE_JIT:  # for debugging; compiled code warns of no division by zero either
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract"} if sums else False,  # full fastmath would assume no infinities
        forceinline=inline,
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )(function)
    if is_subroutine:
        dispatcher = _Subroutine(function, targetoptions=dispatcher.targetoptions)
    dispatcher._cache = KernelCache(dispatcher)  # what `cache=True` sets; there is no public hook
    dispatcher.compile = compiling()(dispatcher.compile)  # which numba calls for each new signature
    return dispatcher


class _UnoptimizedLibrary(JITCodeLibrary):
    """Code that is only ever linked into other code. Should numba rename these steps, it is just slower."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Subroutine(CPUDispatcher):
    @cached_property
    def _numba_type_(self) -> Any:
        """What compiled callers see in place of the dispatcher."""
        translations: dict[tuple[Any, ...], Any] = {}
        translate = self._translate

        class Template(AbstractTemplate):
            key = self.py_func

            def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
                # A constant is passed as any other number, so that it needs no translation of its own.
                plain = tuple(unliteral(argument) for argument in arguments)
                if plain not in translations:
                    translations[plain] = translate(plain)
                return None if keywords else translations[plain].signature

            def get_impl_key(self, signature: Any) -> Any:
                return translations[signature.args].fndesc

        return types.Function(Template)

    @compiling()
    def _translate(self, arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = True
        flags.no_cpython_wrapper = True
        library = _UnoptimizedLibrary(self.targetctx.codegen(), self.py_func.__name__)
        translation = compiler.compile_extra(
            self.typingctx, self.targetctx, self.py_func, arguments, None, flags, {}, library=library
        )
        self.targetctx.insert_user_function(translation.fndesc, translation.fndesc, [library])
        return translation
