"""A hash of all that numba compiles into a kernel: its code, its constants, and the kernels that it calls.

It follows names, not files, so an edit recompiles only the kernels that it can change.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.types.abstract import Type
from numba.core.types.containers import BaseTuple

_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic, np.dtype, Enum, slice)


def fingerprint(*values: Any) -> bytes:
    return hashlib.sha256(repr(list(_parts(values, set()))).encode()).digest()


def _parts(value: Any, seen: set[int]) -> Iterator[Any]:
    """Plain values that are the same in every process, and differ if `value` would compile differently."""
    if isinstance(value, _PLAIN):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", None), [list(_parts(item, seen)) for item in value]
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, CellType):
        yield from _parts(value.cell_contents, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_argcount
        yield from _parts(value.co_consts, seen)
    elif hasattr(value, "dispatcher") and not isinstance(value, type | ModuleType):  # a kernel
        yield from _parts(value.dispatcher, seen)
    elif isinstance(value, Dispatcher):
        yield type(value).__name__
        yield value.py_func.__module__, value.py_func.__qualname__
        if id(value) not in seen:  # kernels may call one another in a cycle
            seen.add(id(value))
            yield from _parts(sorted(value.targetoptions.items()), seen)
            yield from _function_parts(value.py_func, seen)
    elif isinstance(value, Type):
        # The name of a named tuple's type leaves out the order of its fields.
        yield str(value), getattr(value, "fields", None)
        if isinstance(value, BaseTuple):
            yield from _parts(list(value), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
    else:  # a class, or a function that numba implements or overloads
        module = getattr(value, "__module__", None)
        yield module, getattr(value, "__name__", None), _source_hash(module)


def _function_parts(function: FunctionType, seen: set[int]) -> Iterator[Any]:
    yield from _parts((function.__code__, function.__defaults__, function.__closure__), seen)
    names = sorted(set(_names(function.__code__)))
    namespaces, modules = [function.__globals__], set()
    for namespace in namespaces:  # grows, to follow `module.kernel`
        for name in filter(namespace.__contains__, names):
            value = namespace[name]
            if not isinstance(value, ModuleType):
                yield name, list(_parts(value, seen))
            elif value not in modules and _is_beside(value, function):
                modules.add(value)
                namespaces.append(vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_beside(module: ModuleType, function: FunctionType) -> bool:
    """Whether both belong to one package. NumPy's attributes depend on what has been imported so far."""
    return module.__name__.partition(".")[0] == function.__module__.partition(".")[0]


@cache
def _source_hash(module: str | None) -> str | None:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return hashlib.sha256(Path(file).read_bytes()).hexdigest() if file and file.endswith(".py") else None
