"""Check what a plug-in solver returns, and put it in the form of a `Result`."""

import math
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mixsubmod.experiments.execution.recording import SCORED_SPACING, next_after
from mixsubmod.model.errors import InputError
from mixsubmod.model.result import Iteration, Result, Status

_OPTIONAL_KEYS = ("lower_bound", "iterations", "history")


def as_result(answer: Any, seconds: float, recorded: int) -> Result:
    """`recorded` counts the calls of `record`. The cost is left for the runner to compute."""
    if isinstance(answer, Result):
        return replace(answer, seconds=seconds, history=_best_so_far(_steps(answer.history)))
    if not isinstance(answer, Mapping):
        answer = {"x": answer}
    if answer.get("x") is None or set(answer) - {"x", *_OPTIONAL_KEYS}:
        raise InputError(f"a solver must return x, or a dict with x and any of {', '.join(_OPTIONAL_KEYS)}.")
    steps = _steps(answer.get("history"))
    bound = answer.get("lower_bound")
    return Result(
        x=np.asarray(answer["x"], dtype=float),
        cost=np.nan,
        lower_bound=-np.inf if bound is None else float(bound),
        status=Status.FEASIBLE,
        solver="plug-in",
        method="plug-in",
        iterations=int(answer.get("iterations", recorded or len(steps) or 1)),
        seconds=seconds,
        history=_best_so_far(steps),
    )


def _steps(history: Any) -> list[Iteration]:
    """A history of costs, which have no times, or of `Iteration`s."""
    if history is None:
        return []
    if isinstance(history, str | bytes | Mapping | set) or not np.iterable(history):
        raise _malformed(f"it is {reprlib.repr(history)}")
    steps = []
    for number, item in enumerate(history, 1):
        step = Iteration(*item) if _is_iteration(item) else Iteration(number, item, -math.inf, math.nan)
        cost = step.cost
        if isinstance(cost, np.ndarray) and cost.size == 1:
            cost = cost.item()
        if not isinstance(cost, numbers.Number) or not float(cost) > -math.inf:
            raise _malformed(f"item {number} is {reprlib.repr(item)}")
        steps.append(step._replace(cost=float(cost)))
    return steps


def _is_iteration(item: Any) -> bool:
    """An `Iteration`, or a plain tuple of its fields."""
    return (
        isinstance(item, tuple)
        and len(item) == len(Iteration._fields)
        and isinstance(item[0], int | np.integer)
    )


def _malformed(fault: str) -> InputError:
    return InputError(
        f"the solver's history must list one cost for each iteration, but {fault}. "
        "To time the iterates, take the argument record and call record(x)."
    )


def _best_so_far(steps: Sequence[Iteration]) -> tuple[Iteration, ...]:
    """The least cost up to each step, thinned as recorded iterates are."""
    kept = []
    best = math.inf
    next_kept = 1
    for number, step in enumerate(steps, 1):
        best = min(best, step.cost)
        if number in (next_kept, len(steps)):
            kept.append(step._replace(cost=best))
            next_kept = next_after(number, SCORED_SPACING)
    return tuple(kept)
