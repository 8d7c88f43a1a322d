"""One run: a solver, with its options, on one instance."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mixsubmod.experiments.identity import Source

Record = dict[str, Any]  # a row of runs.parquet, plus "history", "iterates" and "solution" for other files

GRACE_SECONDS = 2.0
GRACE_SHARE = 0.25
MAX_MESSAGE_LENGTH = 1000

_FOLDERS = re.compile(r"""(?<![^\s'"(=])(?:[A-Za-z]:)?[/\\]+(?:[^\s'"/\\]+[/\\]+)+""")


@dataclass(frozen=True, slots=True)
class InstanceSpec:
    """What builds an instance. `sources` holds the files in the roles "data" and "problem"."""

    id: str
    kind: str
    settings: Mapping[str, Any]
    sources: Mapping[str, Source]


@dataclass(frozen=True, slots=True)
class SolverSpec:
    """A solver with its options.

    `source` is a plug-in's file, `entry` its position in the config, and `label` its name in figures.
    """

    id: str
    name: str
    options: Mapping[str, Any]
    stop: Mapping[str, Any]
    source: Source | None
    entry: int
    label: str


@dataclass(frozen=True, slots=True)
class Run:
    """In a suite, a solver that does not take the instance is skipped, and has not failed."""

    id: str
    instance: InstanceSpec
    solver: SolverSpec
    is_in_suite: bool = False

    @property
    def sources(self) -> list[Source]:
        return [*self.instance.sources.values(), *([self.solver.source] if self.solver.source else [])]

    @property
    def deadline(self) -> float | None:
        """When the solver is killed: after its time limit and a while in which to return its best point."""
        limit = self.solver.stop["time_limit"]
        return None if limit is None else limit + max(GRACE_SECONDS, GRACE_SHARE * limit)

    def failure(self, reason: str) -> Record:
        """The record of this run if it gave no answer."""
        return self.description() | {"status": "failed", "error": self.shareable(reason)}

    def skip(self, reason: str) -> Record:
        """The record of this run if its solver does not take its instance."""
        return self.failure(reason) | {"status": "skipped"}

    def shareable(self, message: str) -> str:
        """A message as one short line that names files but not their folders."""
        for source in self.sources:  # whose folders may have spaces in their names
            message = message.replace(str(source.path), source.path.name)
        message = message.encode(errors="replace").decode()  # Parquet refuses a lone surrogate
        return _FOLDERS.sub("", " ".join(message.split())[:MAX_MESSAGE_LENGTH])

    def description(self) -> Record:
        """The columns that are known before the run."""
        settings = self.instance.settings
        return {
            "run_id": self.id,
            "instance_id": self.instance.id,
            "problem": without_folders(self.instance.kind),
            "n": _whole(settings.get("n")),
            "seed": _whole(settings.get("seed")),
            "settings": _json(settings),
            "solver": without_folders(self.solver.name),
            "label": self.solver.label,
            "options": _json(self.solver.options),
            "stop": _json(self.solver.stop),
            "threads": _whole(self.solver.options.get("threads")) or 1,
        }


def without_folders(value: Any) -> Any:
    """`value` with each absolute path cut to its file name, so that results can be shared."""
    if isinstance(value, Mapping):
        return {key: without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_folders(item) for item in value]
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def _whole(value: Any) -> int | None:
    """A plug-in's settings can hold anything, and these columns only whole numbers."""
    return value if type(value) is int and abs(value) < 2**63 else None


def _json(values: Mapping[str, Any]) -> str:
    return json.dumps(without_folders(values), sort_keys=True, ensure_ascii=False)
