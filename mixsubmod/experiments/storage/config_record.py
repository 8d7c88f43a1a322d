"""config.yaml: a record for people, of the config with its defaults filled in. Nothing depends on it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from mixsubmod.experiments.storage.checksums import checksum
from mixsubmod.files.atomic import atomic_path

_LAST_LINE = b"# crc32: %b\n"


def config_path(folder: Path) -> Path:
    return folder / "config.yaml"


def write_config(folder: Path, resolved: Mapping[str, Any]) -> None:
    text = yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True, default_flow_style=None)
    write_config_text(folder, text.encode())


def write_config_text(folder: Path, text: bytes) -> None:
    with atomic_path(config_path(folder)) as scratch:
        scratch.write_bytes(text + _LAST_LINE % checksum(text))


def config_is_changed(folder: Path) -> bool:
    """Whether a file of format 2 or later is not as it was written. Line ends may have been converted."""
    if not config_path(folder).is_file():
        return False
    content = config_path(folder).read_bytes().replace(b"\r\n", b"\n")
    text = content[: -len(_LAST_LINE % checksum(b""))]
    return content != text + _LAST_LINE % checksum(text)
