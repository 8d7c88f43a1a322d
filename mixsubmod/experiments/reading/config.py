"""Find a config, read it, apply overrides, and check its outline."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from mixsubmod.experiments.reading.display import MAX_PANELS, Band
from mixsubmod.experiments.reading.fields import Section, checked
from mixsubmod.experiments.reading.yaml_file import MAX_BYTES, MAX_DEPTH, Place, SettingError, parse_yaml
from mixsubmod.files.bundled import bundled
from mixsubmod.files.encoding import to_utf8
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError, suggestion

_MAX_NAME_BYTES = 200  # a file name may have 255, and a figure adds to it
_TAKEN_NAMES = ("figures", "report.html", "summary.csv", "summary.md", "summary.tex")


class Stop(Section):
    """When a solver stops. The defaults are the paper's, and null lifts a limit."""

    atol: float = Field(1e-4, ge=0)
    rtol: float = Field(1e-8, ge=0)
    max_iterations: int | None = Field(100, ge=1, lt=2**63)
    time_limit: float | None = Field(300.0, gt=0, le=1e8)


class Outline(Section):
    """The top level of a config."""

    name: str
    figure: int | None = Field(None, ge=1, le=4)
    suite: bool | None = None
    problem: dict[str, Any]
    solvers: list[Any]
    stop: dict[str, Any] = {}
    sweep: dict[str, Any] = {}
    metrics: list[Any] | None = None
    panels: list[Any] | None = Field(None, max_length=MAX_PANELS)
    band: Band | None = None

    @field_validator("name")
    @classmethod
    def _fit_for_a_folder(cls, name: str) -> str:
        if name.lower() in _TAKEN_NAMES:
            raise ValueError(f"{name!r} is taken by the output of `plot` or `report`; choose another.")
        if not 0 < len(name.encode()) <= _MAX_NAME_BYTES or re.search(
            r"^[.\s]|[/\\\x00-\x1f\x7f]|[.\s]$", name
        ):
            raise ValueError(
                f"it names a folder, so it needs 1 to {_MAX_NAME_BYTES} bytes, no slash, "
                "and no dot or space at either end."
            )
        try:
            os.fsencode(name)
        except UnicodeEncodeError:
            raise ValueError(
                "this locale cannot spell it as a folder; use ASCII, or set PYTHONUTF8=1."
            ) from None
        return name


@dataclass(frozen=True)
class Config:
    """A config as read, with what is needed to say where a fault in it lies."""

    path: Path
    document: dict[str, Any]
    spelled: dict[str, Any]  # the same document, with its numbers as text
    lines: dict[Place, int]
    overridden: dict[Place, str]  # place: the argument that set it, as a message names it

    def outline(self) -> Outline:
        given = {key: value for key, value in self.document.items() if value is not None}
        if "name" in given:
            given["name"] = self.as_text(given["name"], ("name",))
        return checked(Outline, given, ())

    def as_text(self, value: Any, place: Place) -> Any:
        """The value at a place, or one of those swept there, with its numbers as the config spells them."""
        given: Any = self.document
        spelled: Any = self.spelled
        for step in place:
            given = given[step]
            spelled = spelled[step]
        if given is value:
            return spelled
        if isinstance(given, list):
            return spelled[given.index(value)]
        return str(value)  # from a range

    def file(self, text: str, place: Place) -> Path:
        """A path in the config starts at the config's folder; one in an override, at the current one."""
        return (Path() if self._override_at(place) else self.path.parent) / Path(text).expanduser()

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Put the file and the line, or the override at fault, before a `SettingError`."""
        try:
            yield
        except SettingError as error:
            known = [error.place[:length] for length in range(len(error.place), 0, -1)]
            line = next((f", line {self.lines[place]}" for place in known if place in self.lines), "")
            override = self._override_at(error.place)
            where = f", {override}" if override else line
            raise InputError(f"{self.path}{where}: {error}") from error

    def _override_at(self, place: Place) -> str | None:
        for changed, text in self.overridden.items():
            if place[: len(changed)] == changed or (
                changed[: len(place)] == place and place not in self.lines
            ):
                return text if place else None
        return None


def bundled_configs() -> dict[str, Path]:
    folder = bundled("configs")
    paths = sorted(folder.rglob("*.yaml"), key=lambda path: (len(path.parts), path))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def describe_bundled_configs() -> dict[str, str]:
    """Each bundled config's opening comment line."""
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for name, path in bundled_configs().items()
    }


def configs_named(name_or_path: str) -> list[str]:
    """The name of a folder of bundled configs, such as `suite`, stands for all of them."""
    members = [name for name in bundled_configs() if name.startswith(f"{name_or_path}/")]
    return members if members and not Path(name_or_path).is_file() else [name_or_path]


def read_config(
    name_or_path: str, overrides: Sequence[str] = (), added_solvers: Sequence[str] = ()
) -> Config:
    """Read the file or the bundled config of that name, apply each `KEY=VALUE`, and add the solvers."""
    path = _find(name_or_path)
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: a config may hold at most {MAX_BYTES:,} bytes.")
    content = to_utf8(Source(name=str(path), data=raw)).decode()
    document, lines = parse_yaml(content, str(path))
    if not isinstance(document, dict):
        raise InputError(f"{path}: a config is a YAML mapping with the keys name, problem and solvers.")
    overridden = {_override(document, text): _naming(text) for text in overrides}
    spelled, _ = parse_yaml(content, str(path), as_spelled=True)
    for text in overrides:
        _override(spelled, text, as_spelled=True)
    if isinstance(document.get("solvers"), list):  # anything else is refused with the outline
        for solver in added_solvers:
            overridden["solvers", len(document["solvers"])] = f"`added_solvers={solver}`"
            document["solvers"].append(solver)
            spelled["solvers"].append(solver)
    return Config(path, document, spelled, lines, overridden)


def _find(name_or_path: str) -> Path:
    path = Path(name_or_path)
    if path.exists() and not path.is_dir():
        return path
    known = bundled_configs()
    name = name_or_path.removesuffix(".yaml") if len(path.parts) == 1 else name_or_path
    if name in known:
        return known[name]
    what = "is a folder, not a config" if path.is_dir() else "is neither a file nor a bundled config"
    raise InputError(f"{name_or_path} {what}. {suggestion(path.stem, known)}")


def _naming(override: str) -> str:
    return f"`overrides={override}`"


def _override(document: dict[str, Any], text: str, *, as_spelled: bool = False) -> Place:
    """Apply one `KEY=VALUE`, where KEY is dotted and a solver goes by its position or its name."""
    dotted, _, value = text.partition("=")
    keys = dotted.strip().split(".")
    if "=" not in text or not all(keys) or len(keys) > MAX_DEPTH:
        raise InputError(f"{_naming(text)}: write KEY=VALUE, as in problem.n=50.")
    if keys[0] not in Outline.model_fields:
        section = "stop" if keys[0] in Stop.model_fields else "problem"
        hint = (
            f"Did you mean {section}.{dotted}?"
            if len(keys) == 1
            else suggestion(keys[0], Outline.model_fields)
        )
        raise InputError(f"{_naming(text)}: a config has no key {keys[0]!r}. {hint}")
    place: list[str | int] = []
    holder: Any = document
    for depth, key in enumerate(keys, 1):
        if not isinstance(holder, dict | list):
            raise InputError(
                f"{_naming(text)}: {'.'.join(map(str, place))} is one value, with no keys in it."
            )
        step = _position(holder, key, text) if isinstance(holder, list) else key
        place.append(step)
        if depth == len(keys):
            holder[step] = parse_yaml(value, _naming(text), as_spelled=as_spelled)[0]  # type: ignore[index]
            break
        inner = holder.get(key) if isinstance(holder, dict) else holder[int(step)]
        if inner is None:
            inner = {}
        elif place[:-1] == ["solvers"] and isinstance(inner, str):
            inner = {"name": inner}
        holder[step] = inner  # type: ignore[index]
        holder = inner
    return tuple(place)


def _position(items: list[Any], key: str, text: str) -> int:
    names = [item.get("name") if isinstance(item, dict) else item for item in items]
    if key.isdecimal() and int(key) < len(items):
        return int(key)
    if names.count(key) == 1:
        return names.index(key)
    raise InputError(
        f"{_naming(text)}: {key!r} picks no single item; give a position from 0 to {len(items) - 1}."
    )
