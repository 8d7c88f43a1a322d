"""Get the bytes of a file or of standard input, unpacked, within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from mixsubmod.files import limits
from mixsubmod.files.options import listed
from mixsubmod.model.errors import InputError

ZIP = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_PIECE_BYTES = 2**24
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,  # the level, then the mark of a block or of the end
    rb"\xfd7zXZ\0": lzma.open,
}
_MAX_LAYERS = 2  # a zip that holds a gzip is the deepest that people make
_DOCUMENT_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


class Source(NamedTuple):
    """A file's name as messages give it, and its content. The content decides the format."""

    name: str
    data: bytes


def read_source(path: str | Path) -> Source:
    """Read `path`, or standard input for `-`. Workbooks and `.npz` files stay packed."""
    name = "standard input" if str(path) == "-" else str(path)
    try:
        if str(path) == "-":
            data = _read_limited(name, sys.stdin.buffer)
        else:
            _require_size(name, Path(path).stat().st_size)
            with Path(path).open("rb") as stream:
                data = _read_limited(name, stream)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror or error}.") from None

    for _ in range(_MAX_LAYERS + 1):
        with damage_reported(name):
            inner = _unpack(name, data)
        if inner is None:
            if not data or data.isspace():
                raise InputError(f"{name} is empty.")
            return Source(name, data)
        data = inner
    raise InputError(f"{name} is packed more than {_MAX_LAYERS} times over. Unpack it first.")


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    """Turn the many ways in which an archive fails into one message."""
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{name} is damaged, cut short or locked, and cannot be unpacked: {error}") from None


def _require_size(name: str, size: int) -> None:
    limits.require_within(name, size, limits.MAX_BYTES, "bytes, unpacked")


def _read_limited(name: str, stream: IO[bytes]) -> bytes:
    gathered = io.BytesIO()
    while block := stream.read(_PIECE_BYTES):
        gathered.write(block)
        _require_size(name, gathered.tell())
    return gathered.getvalue()


def _unpack(name: str, data: bytes) -> bytes | None:
    for signature, unpacked in _COMPRESSED.items():
        if re.match(signature, data):
            return _read_limited(name, unpacked(io.BytesIO(data)))
    if not data.startswith(ZIP):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require_size(name, sum(member.file_size for member in archive.infolist()))
        members = [
            member
            for member in archive.namelist()
            if not member.endswith("/") and not member.startswith("__MACOSX") and Path(member).name[0] != "."
        ]
        if _DOCUMENT_PARTS.intersection(members) or (members and all(m.endswith(".npy") for m in members)):
            return None
        members = [m for m in members if not Path(m).name.lower().startswith(("readme", "licen"))]
        if len(members) != 1:
            raise InputError(
                f"{name} should hold one data file, but holds {listed(members) or 'none'}. "
                "Unpack it and pass the one you want."
            )
        with archive.open(members[0]) as stream:
            return _read_limited(name, stream)
