"""The hashes that tell one run from another: of settings, of users' files and of the solving code."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from mixsubmod.model.errors import InputError

DIGEST_LENGTH = 20  # hexadecimal digits; far too many for two runs to collide
_PACKAGE = Path(__file__).resolve().parents[1]
# What cannot change an answer, so that editing it keeps stored runs valid. Anything new counts.
_LEFT_OUT = (
    "cli",
    "estimators",
    "figures",
    "reports",
    "experiments/metrics",
    "experiments/reading",
    "experiments/scoring.py",
    "experiments/storage",
    "_bundled",
)


@dataclass(frozen=True, slots=True)
class Source:
    """A user's file, and the hash that it had when the sweep was planned."""

    path: Path
    digest: str

    @classmethod
    def of(cls, path: Path) -> "Source":
        if not path.is_file():
            raise InputError(f"there is no file {path}. Paths are relative to the config.")
        return cls(path.resolve(), file_digest(path))

    def unchanged_path(self) -> Path:
        """The path, if the file is still the one that the run's identity names."""
        if not self.path.is_file() or file_digest(self.path) != self.digest:
            raise InputError(f"{self.path.name} changed during the sweep. Run the command again.")
        return self.path


def digest_of(*values: Any) -> str:
    """A hash of JSON values, the same whatever the order of keys and whether 1 is written 1.0."""
    return hashlib.sha256(json.dumps(_canonical(values), sort_keys=True).encode()).hexdigest()[:DIGEST_LENGTH]


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def file_digest(path: Path) -> str:
    """A hash of the file's bytes, which are read again only if the file was touched."""
    status = path.stat()
    return _file_digest(path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=1024)
def _file_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LENGTH]


def text_digest(paths: Iterable[Path]) -> str:
    """A hash of source files that depends neither on where they are installed nor on line ends."""
    digest = hashlib.sha256()
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:DIGEST_LENGTH]


@cache
def code_digest() -> str:
    """A hash of the package's code that builds, solves and scores a run."""
    left_out = [_PACKAGE / name for name in _LEFT_OUT]
    return text_digest(path for path in _PACKAGE.rglob("*.py") if not any(map(path.is_relative_to, left_out)))
