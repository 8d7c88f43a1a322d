"""Read YAML as people mean it: `1e-4` is a number, `no` is a word, and a repeated key is a mistake."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from mixsubmod.model.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 250_000  # counted with every alias written out

Place = tuple[str | int, ...]  # the keys and list positions that lead to a value

_TAG = "tag:yaml.org,2002:"
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]{0,99}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class SettingError(InputError):
    """A bad value at some place in a config. Whoever read the config adds the file and the line."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(f"{'.'.join(map(str, place))}: {reason}" if place else reason)
        self.place = place
        self.reason = reason


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """The scalars of YAML 1.2, in place of PyYAML's octals, dates and yes/no."""

    yaml_implicit_resolvers = {
        None: [(_TAG + tag, re.compile(f"(?:{pattern})$")) for tag, pattern in _PLAIN_SCALARS.items()]
    }


_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))


class _SpellingLoader(_Loader):
    """Leaves numbers and truth values as they are spelled: a column may be called 007 or 1E3."""


for _tag in ("int", "float", "bool"):
    _SpellingLoader.add_constructor(_TAG + _tag, lambda _, node: node.value)


@dataclass
class _OpenCollection:
    anchor: str | None
    values_before: int
    deepest_level: int


def parse_yaml(text: str, origin: str, *, as_spelled: bool = False) -> tuple[Any, dict[Place, int]]:
    """The document's value, and the line of each place in it. Errors start with `origin`."""
    try:
        _check_extent(text)
        loader = _SpellingLoader(text) if as_spelled else _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None, {}
        lines = dict(_lines(root, ()))
        return _plain_copy(loader.construct_document(root)), lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = f", line {mark.line + 1}" if mark else ""
        reason = ": ".join(part for part in (error.context, error.problem) if part)
        if mark and text[mark.index : mark.index + 1] == "\t":
            reason = "YAML does not allow a tab here; indent with spaces"
        elif mark and isinstance(error, yaml.scanner.ScannerError):
            # The character at fault is often invisible, such as a no-break space on the line before.
            near = text.split("\n")[max(mark.line - 1, 0) : mark.line + 1]
            reason += f", near {' / '.join(ascii(each[:40]) for each in near)}"
        raise InputError(f"{origin}{line}: {reason}.") from None
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise InputError(f"{origin}: not valid YAML: {str(error).splitlines()[0]}.") from None


def _refuse(reason: str, at: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=reason, problem_mark=at.start_mark)


def _check_extent(text: str) -> None:
    """Measure the document from its events, since building a too deep or too aliased one is the harm."""
    anchored: dict[str, tuple[int, int]] = {}  # anchor: the values and the levels that it stands for
    unclosed: list[_OpenCollection] = []
    values = 0
    for event in yaml.parse(text, Loader=_Loader):
        level = len(unclosed)
        if isinstance(event, yaml.CollectionStartEvent):
            anchored.pop(event.anchor or "", None)
            level += 1
            unclosed.append(_OpenCollection(event.anchor, values, level))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = unclosed.pop()
            level = closed.deepest_level
            anchored[closed.anchor or ""] = (values - closed.values_before, level - len(unclosed))
        elif isinstance(event, yaml.ScalarEvent):
            anchored[event.anchor or ""] = (1, 0)
            values += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _refuse(f"the alias *{event.anchor} is undefined or holds itself", event)
            aliased_values, aliased_levels = anchored[event.anchor]
            values += aliased_values
            level += aliased_levels
        if unclosed:
            unclosed[-1].deepest_level = max(unclosed[-1].deepest_level, level)
        if level > MAX_DEPTH:
            raise _refuse(f"nested more than {MAX_DEPTH} levels deep", event)
        if values > MAX_VALUES:
            raise _refuse(f"more than {MAX_VALUES:,} values once aliases are written out", event)


def _lines(node: yaml.Node, place: Place) -> Iterator[tuple[Place, int]]:
    if isinstance(node, yaml.SequenceNode):
        for position, item in enumerate(node.value):
            yield (*place, position), item.start_mark.line + 1
            yield from _lines(item, (*place, position))
    elif isinstance(node, yaml.MappingNode):
        seen: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _refuse("a key must be a word", key)
            if key.value in seen:
                raise _refuse(f"duplicate key {key.value!r}, first given on line {seen[key.value]}", key)
            seen[key.value] = key.start_mark.line + 1
            yield (*place, key.value), seen[key.value]
            yield from _lines(value, (*place, key.value))


def _plain_copy(value: Any) -> Any:
    """Only what JSON can hold, with nothing shared: an override of an alias must not change its original."""
    if isinstance(value, dict):
        return {str(key): _plain_copy(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain_copy(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"a {type(value).__name__} cannot be a setting")
