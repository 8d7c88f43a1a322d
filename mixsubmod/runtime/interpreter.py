"""Run kernels as plain Python while that is quicker than getting their machine code.

Compiling a method takes seconds, and on a small problem its loops take hundredths of one even as Python. So
a process that solves once first interprets each call. If that outlasts its allowance, the call is undone and
compiled. A process that solves many problems, or times them, is better served by compiling at once.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from time import perf_counter
from types import FunctionType
from typing import Any

import numpy as np

from mixsubmod.runtime.compile_watch import off_the_clock

NOT_INTERPRETED = object()

# The allowance is a fraction of what machine code would cost, so little is lost if it runs out.
_INSTEAD_OF_IMPORTING = 0.15  # seconds; importing and starting numba takes 0.5 to 1.5
_INSTEAD_OF_COMPILING = 0.6  # seconds; compiling a method takes 2 to 15
_MOST_BYTES = 2**25  # of a call's arrays, which are copied; loops over more outlast any allowance
_SECONDS_PER_STEP = 1e-6  # of a loop, about, by which a long one is given up before it starts

Function = Callable[..., Any]


class _Overrun(Exception):
    """Unwinds an interpreted call whose allowance is spent."""


def usual_allowance(function: Function) -> float:
    """The seconds of interpreting, by all kernels together, after which this one gets machine code."""
    importing = 0.0 if "numba" in sys.modules else _INSTEAD_OF_IMPORTING
    return importing + (0.0 if _seems_cached(function) else _INSTEAD_OF_COMPILING)


class Interpreter:
    """Only calls that finish spend the allowance, since a later run has machine code for the others."""

    def __init__(self, allowance: Callable[[Function], float]) -> None:
        self._allowance = allowance
        self._spent = 0.0
        self._given_up: set[Function] = set()
        self._deadline: float | None = None  # of the running call
        self._watched: dict[Function, Function] = {}

    def call(self, function: Function, arguments: tuple[Any, ...]) -> Any:
        """The outcome, or else NOT_INTERPRETED, with the arguments as they were."""
        if self._deadline is not None:  # one kernel calls another
            self._check_time()
            return self._with_watched_loops(function)(*arguments)
        if function in self._given_up:
            return NOT_INTERPRETED
        outcome = self._attempt(function, arguments)
        if outcome is NOT_INTERPRETED:
            self._given_up.add(function)
        return outcome

    def _attempt(self, function: Function, arguments: tuple[Any, ...]) -> Any:
        seconds = self._allowance(function) - self._spent
        arrays = list(_arrays_in(arguments))
        if seconds <= 0 or not _suits_python(arrays):
            return NOT_INTERPRETED
        start = perf_counter()
        backups = [(array, array.copy()) for array in arrays if array.flags.writeable]
        try:
            outcome = self._run_until(start + seconds, function, arguments)
        except Exception:  # also where Python raises and machine code goes on, as in a division by zero
            for array, backup in backups:
                array[...] = backup
            return NOT_INTERPRETED
        self._spent += perf_counter() - start
        return _with_python_numbers(outcome)

    def _run_until(self, deadline: float, function: Function, arguments: tuple[Any, ...]) -> Any:
        self._deadline = deadline
        try:
            # Overflow raises, because NumPy would wrap a short integer that numba widens.
            with off_the_clock(), np.errstate(all="ignore", over="raise"):
                return self._with_watched_loops(function)(*arguments)
        finally:
            self._deadline = None

    def _with_watched_loops(self, function: Function) -> Function:
        """A copy of the function that looks at the time whenever it starts a loop over a `range`."""
        if function not in self._watched:
            names = function.__globals__ | {"range": self._watched_range}
            self._watched[function] = FunctionType(
                function.__code__, names, None, function.__defaults__, function.__closure__
            )
        return self._watched[function]

    def _watched_range(self, *ends: int) -> range:
        steps = range(*ends)
        self._check_time(ahead=_SECONDS_PER_STEP * len(steps))
        return steps

    def _check_time(self, ahead: float = 0.0) -> None:
        if self._deadline is not None and perf_counter() + ahead > self._deadline:
            raise _Overrun


_active: ContextVar[Interpreter | None] = ContextVar("interpreter", default=None)
active_interpreter = _active.get


@contextmanager
def interpreting(allowance: Callable[[Function], float] | None = usual_allowance) -> Iterator[None]:
    """Within the block, this thread interprets kernels first. With no `allowance` it does not."""
    token = _active.set(allowance and Interpreter(allowance))
    try:
        yield
    finally:
        _active.reset(token)


def _arrays_in(arguments: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            yield argument
        elif isinstance(argument, np.void):  # a record, which is a view that a kernel may write to
            yield np.asarray(argument)
        elif isinstance(argument, tuple):
            yield from _arrays_in(argument)


def _with_python_numbers(outcome: Any) -> Any:
    """Machine code hands back Python's numbers, and never NumPy's."""
    if isinstance(outcome, np.number | np.bool_):
        return outcome.item()
    if isinstance(outcome, tuple):
        return tuple.__new__(type(outcome), map(_with_python_numbers, outcome))
    return outcome


def _suits_python(arrays: list[np.ndarray]) -> bool:
    """Single precision does not: numba widens it in sums with Python's floats, and NumPy does not."""
    has_single_precision = any(array.size and array.dtype == np.float32 for array in arrays)
    return not has_single_precision and sum(array.nbytes for array in arrays) <= _MOST_BYTES


@cache
def _seems_cached(function: Function) -> bool:
    """A guess from the names of files, made without numba. A wrong one costs only time."""
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__qualname__}-*.nbc"
    if folder := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(folder).glob(f"{source.parent.name}_*/{name}"))
    return any(source.with_name("__pycache__").glob(name))
