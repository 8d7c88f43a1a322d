"""Users' own solvers and problems, named as `file.py:function` or `package.module:function`."""

import importlib
import inspect
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.experiments.identity import Source, text_digest
from mixsubmod.experiments.plugin_files import import_file
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Iteration, Result, Status

_ANSWER_KEYS = ("x", "lower_bound", "iterations", "history")


def is_plugin(name: str) -> bool:
    return ":" in name


def plugin_file(name: str) -> str | None:
    """The file in `file.py:function`; None for a module's function or a built-in name."""
    home = name.rpartition(":")[0]
    return home if home.endswith(".py") else None


@cache
def load_plugin(name: str, source: Source | None) -> Callable[..., Any]:
    """Import the named function, from `source` if it lives in a file."""
    home, _, attribute = name.rpartition(":")
    try:
        module = importlib.import_module(home) if source is None else import_file(source)
    except (Exception, SystemExit) as error:  # importing runs the user's code, which may raise anything
        raise InputError(f"cannot import {home}: {type(error).__name__}: {error}") from error
    function = getattr(module, attribute, None)
    if not callable(function):
        functions = [key for key, value in vars(module).items() if inspect.isroutine(value)]
        raise InputError(f"{home} has no function {attribute!r}. {suggestion(attribute, functions)}")
    return function


@cache
def plugin_digest(name: str, source: Source | None) -> str:
    """A hash of the function's name and code: its file, or every Python file of its package."""
    load_plugin(name, source)
    home, _, attribute = name.rpartition(":")
    if source is not None:
        return f"{source.digest}:{attribute}"
    package = sys.modules[home.partition(".")[0]]
    files = [path for folder in getattr(package, "__path__", []) for path in Path(folder).rglob("*.py")]
    own_file = getattr(sys.modules[home], "__file__", None)
    return f"{text_digest({*files, *([Path(own_file)] if own_file else [])})}:{name}"


def check_arguments(function: Callable[..., Any], keywords: Mapping[str, Any], *leading: Any) -> None:
    """Refuse keywords that the function does not take, and required ones that are left out."""
    signature = inspect.signature(function)
    names = list(signature.parameters)[len(leading) :]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        for key in keywords:
            if key not in names:
                raise InputError(f"the function takes no {key!r}. {suggestion(key, names)}")
    try:
        signature.bind(*leading, **keywords)
    except TypeError as error:
        raise InputError(f"the function cannot be called with these settings: {error}.") from None


def wanted_stop(function: Callable[..., Any], stop: Mapping[str, Any]) -> dict[str, Any]:
    """The stopping settings that the function's signature names."""
    parameters = inspect.signature(function).parameters
    return {key: value for key, value in stop.items() if key in parameters}


def call_solver(
    function: Callable[..., Any], problem: Problem, options: Mapping[str, Any], stop: Mapping[str, Any]
) -> Result:
    """Time a plug-in solver and wrap its answer, whose cost is left for the runner to compute."""
    keywords = {**wanted_stop(function, stop), **options}
    started = time.perf_counter()
    answer = function(problem, **keywords)
    seconds = time.perf_counter() - started
    if isinstance(answer, Result):
        return replace(answer, seconds=seconds)
    if not isinstance(answer, Mapping):
        answer = {"x": answer}
    if answer.get("x") is None or set(answer) - set(_ANSWER_KEYS):
        raise InputError(
            f"a solver must return x, or a dict with x and any of {', '.join(_ANSWER_KEYS[1:])}."
        )
    history = tuple(
        Iteration(step, float(cost), -np.inf, np.nan)
        for step, cost in enumerate(answer.get("history", ()), 1)
    )
    bound = answer.get("lower_bound")
    return Result(
        x=np.asarray(answer["x"], dtype=float),
        cost=np.nan,
        lower_bound=-np.inf if bound is None else float(bound),
        status=Status.FEASIBLE,
        solver=getattr(function, "__name__", "plug-in"),
        method="plug-in",
        iterations=int(answer.get("iterations", len(history) or 1)),
        seconds=seconds,
        history=history,
    )
