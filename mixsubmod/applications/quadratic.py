"""Build a problem from a JSON or `.npz` file that spells out Q, p, the penalty and the bounds."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.applications.signals import rounded
from mixsubmod.files.arrays import read_document
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.missing import is_coded
from mixsubmod.files.names import fold
from mixsubmod.files.options import DETECT, ReadOptions, quoted, warn
from mixsubmod.files.source import read_source
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality, Groups, Intervals, Penalty, Range
from mixsubmod.model.problem import Problem

_WEIGHTED: dict[str, Callable[[Any], Penalty]] = {
    "cardinality": Cardinality,
    "range": Range,
    "intervals": Intervals,
}
_KEYS = ("Q", "p", "constant", "penalty", "lower", "upper")
_REMARKS = ("about", "optimum", "support", "lifted_minimum")
_PENALTY_KEYS = ("kind", "weight", "groups", "costs")
_SHAPES = ("a number", "a list of numbers", "a matrix with rows of equal length")  # by the number of axes
_MOST_UNKNOWN_KEYS = 5  # that get a warning
_LONGEST_WORD = 60  # that is compared with the known ones


class QuadraticFile(NamedTuple):
    problem: Problem
    chosen_penalty: float | None  # the charge per entry, if the file gave no penalty


def read_quadratic(path: str | Path, options: ReadOptions = DETECT) -> QuadraticFile:
    """A bound that is one of `options.missing_values`, such as 1e20, is no bound."""
    source = read_source(path)
    require_first_block(source.name, options.block)
    document = read_document(source)
    try:
        _warn_of_unknown(source.name, document, (*_KEYS, *_REMARKS, *_PENALTY_KEYS))
        codes = options.missing_values
        matrix = _complete(_numbers(document, "Q", 2), "Q", codes)
        linear = _complete(_numbers(document, "p", 1), "p", codes)
        constant = _numbers(document, "constant", 0) if "constant" in document else 0.0
        loss = Quadratic(matrix, linear, constant)
        lower = _bound(document.get("lower", 0.0), "lower", -np.inf, codes)
        upper = _bound(document.get("upper"), "upper", np.inf, codes)
        settings = _penalty_settings(document)
        if settings:
            _warn_of_unknown(source.name, settings, _PENALTY_KEYS)
            return QuadraticFile(Problem(loss, _penalty(settings), lower, upper), None)
        weight = _default_weight(matrix, linear)
        return QuadraticFile(Problem(loss, Cardinality(weight), lower, upper), weight)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _default_weight(matrix: np.ndarray, linear: np.ndarray) -> float:
    """Half the median of what an entry gains on its own."""
    usable = (np.diag(matrix) > 0) & (linear != 0)
    gains = linear[usable] ** 2 / (4 * np.diag(matrix)[usable])
    return rounded(float(np.median(gains)) / 2) if gains.size else 0.0


def _warn_of_unknown(name: str, document: Mapping[str, Any], known: Collection[str]) -> None:
    for key in [key for key in document if key not in known][:_MOST_UNKNOWN_KEYS]:
        warn(f"{name}: ignored the unknown key {quoted(key)}. {suggestion(key[:_LONGEST_WORD], known)}")


def _penalty_settings(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """An `.npz` file cannot nest, so the penalty's keys may also stand at the top."""
    given = document.get("penalty")
    if isinstance(given, dict):
        return given or {"kind": None}
    if isinstance(given, list) and any(isinstance(entry, dict) for entry in given):
        raise InputError(
            'penalty must be one object, like {"kind": "range", "weight": 1}, not a list of them.'
        )
    settings = {key: document[key] for key in _PENALTY_KEYS if key in document}
    if given is not None:
        is_name = isinstance(given, str) or (isinstance(given, np.ndarray) and given.dtype.kind == "U")
        settings["kind" if is_name else "weight"] = given
    return {"kind": "groups" if "groups" in settings else "cardinality", **settings} if settings else {}


def _penalty(settings: Mapping[str, Any]) -> Penalty:
    kind = fold(str(settings.get("kind"))[:_LONGEST_WORD])
    if kind in _WEIGHTED:
        ranks = (0, 1) if kind == "cardinality" else (0,)
        return _WEIGHTED[kind](_numbers(settings, "weight", *ranks))
    if kind != "groups":
        raise InputError(
            f"the penalty's kind {quoted(kind)} is unknown. {suggestion(kind, [*_WEIGHTED, 'groups'])}"
        )
    groups = settings.get("groups")
    if isinstance(groups, np.ndarray) and groups.ndim == 2:
        groups = [np.flatnonzero(row) if groups.dtype == bool else row for row in groups]
    if not isinstance(groups, list):
        raise InputError(
            "groups must be a list of lists of indices or, in .npz, a matrix with a row for each."
        )
    members = [_numbers({f"groups[{k}]": group}, f"groups[{k}]", 1) for k, group in enumerate(groups)]
    if any((group % 1 != 0).any() or (np.abs(group) > np.iinfo(np.int32).max).any() for group in members):
        raise InputError("groups must hold whole numbers that index x.")
    return Groups([group.astype(int).tolist() for group in members], _numbers(settings, "costs", 1))


def _bound(value: Any, key: str, unbounded: float, codes: Collection[str]) -> Any:
    if isinstance(value, list):
        value = [unbounded if entry is None else entry for entry in value]
    bounds = np.asarray(_numbers({key: unbounded if value is None else value}, key, 0, 1, finite=False))
    bounds = np.where(is_coded(bounds, codes), unbounded, bounds)
    return bounds if bounds.ndim else float(bounds)


def _complete(array: np.ndarray, key: str, codes: Collection[str]) -> np.ndarray:
    if (coded := is_coded(array, codes)).any():
        raise InputError(f"{key}{_first_place(coded)} is marked as missing, and only a bound may be.")
    return array


def _first_place(mask: np.ndarray) -> str:
    return "".join(f"[{index}]" for index in np.argwhere(mask)[0])


def _numbers(document: Mapping[str, Any], key: str, *ranks: int, finite: bool = True) -> Any:
    """A float or an array of them, with one of the given numbers of axes."""
    if key not in document:
        raise InputError(f"{quoted(key)} is missing.")
    value = document[key]
    wanted = " or ".join(_SHAPES[rank] for rank in ranks)
    if not isinstance(value, np.ndarray):
        _require_floats(value, key, max(ranks), wanted)
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{key} must be {wanted}.") from None
    if array.dtype.kind not in "iuf" or array.ndim not in ranks:
        raise InputError(f"{key} must be {wanted}.")
    if (bad := ~np.isfinite(array) if finite else np.isnan(array)).any():
        raise InputError(f"{key}{_first_place(bad)} is {array[bad][0]}, not a finite number.")
    return array.astype(float) if array.ndim else float(array)


def _require_floats(value: Any, place: str, depth: int, wanted: str) -> None:
    """NumPy would take `true` for 1 and "2" for 2."""
    if not isinstance(value, list):
        if not isinstance(value, float):
            raise InputError(f"{place} is {'null' if value is None else quoted(value)}, not a number.")
    elif depth == 0:
        raise InputError(f"{place.split('[')[0]} must be {wanted}.")
    else:
        for index, entry in enumerate(value):
            if type(entry) is not float:
                _require_floats(entry, f"{place}[{index}]", depth - 1, wanted)
