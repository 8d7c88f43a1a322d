"""Users' own solvers, problems and metrics, named as `file.py:function` or `package.module:function`."""

import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from mixsubmod.experiments.identity import Source, text_digest
from mixsubmod.experiments.plugin_code import function_digest
from mixsubmod.experiments.plugin_files import import_file
from mixsubmod.model.errors import InputError, suggestion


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
    """A hash of the function's name and code: what it reaches of its file, or all of its package."""
    load_plugin(name, source)
    home, _, attribute = name.rpartition(":")
    if source is not None:
        return f"{function_digest(source.path, attribute)}:{attribute}"
    package = sys.modules[home.partition(".")[0]]
    files = [path for folder in getattr(package, "__path__", []) for path in Path(folder).rglob("*.py")]
    own_file = getattr(sys.modules[home], "__file__", None)
    if not files and own_file and own_file.endswith(".py"):
        return f"{function_digest(Path(own_file), attribute)}:{name}"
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


def named_by(function: Callable[..., Any], offered: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the offered arguments that the function's signature names."""
    parameters = parameters_of(function)
    return {key: value for key, value in offered.items() if key in parameters}


def accepts(function: Callable[..., Any], key: str) -> bool:
    """Whether the function takes this keyword, by its name or among `**keywords`."""
    parameters = parameters_of(function)
    return key in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def takes_whole_number(function: Callable[..., Any], key: str) -> bool:
    """Whether the argument is annotated as an int or, with no annotation, is a size or defaults to an int."""
    parameter = parameters_of(function).get(key)
    if parameter is None:
        return False
    if parameter.annotation is not parameter.empty:
        return parameter.annotation in (int, "int")
    return key in ("n", "seed") or type(parameter.default) is int


@cache
def parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters
