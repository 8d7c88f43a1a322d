"""Checksums inside a Parquet file, which cover every byte of it and leave it readable by any program.

Parquet's own page checksums leave out the page headers and the footer. So the footer's metadata also holds a
*seal*: the CRC-32 of the rest of the footer, and then one for the bytes of each row group. A changed bit in
a row group costs only that group's rows.
"""

import os
import re
import zlib
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow.parquet as pq

SEAL_KEY = "mixsubmod.checksums"
_PREFIX = b"mixsubmod-crc32:"
_DIGITS = 8  # of a CRC-32 in hexadecimal
_SEAL = re.compile(re.escape(_PREFIX) + rb"([0-9a-f]{%d})([0-9a-f]*);" % _DIGITS)
_LENGTH_BYTES = 4  # a file ends with the length of its footer, and then four magic bytes
_TRAILER_BYTES = 8
_CHUNK_BYTES = 2**20


class Footer(NamedTuple):
    """The end of a file from `start` on. `seal` is None in a file of format 1."""

    start: int
    content: bytes
    seal: re.Match[bytes] | None

    @property
    def contradicts_seal(self) -> bool:
        return self.seal is not None and self.seal[1] != _footer_checksum(self.content, self.seal)


def checksum(content: bytes) -> bytes:
    return _hexadecimal(zlib.crc32(content))


def blank_seal(row_groups: int) -> bytes:
    """Room in the footer for the checksums, which `fill_seal` writes once the file is complete."""
    return _PREFIX + b"0" * _DIGITS * (1 + max(row_groups, 1)) + b";"


def fill_seal(path: Path) -> None:
    metadata = pq.read_metadata(path)
    with path.open("rb+") as file:
        footer = read_footer(file)
        assert footer.seal is not None
        content = bytearray(footer.content)
        content[slice(*footer.seal.span(2))] = b"".join(_group_checksums(file, metadata, footer))
        content[slice(*footer.seal.span(1))] = _footer_checksum(bytes(content), footer.seal)
        file.seek(footer.start)
        file.write(content)


def read_footer(file: BinaryIO) -> Footer:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _TRAILER_BYTES, 0))
    length = int.from_bytes(file.read(_LENGTH_BYTES), "little")
    start = file.seek(max(size - _TRAILER_BYTES - length, 0))
    content = file.read()
    seals = list(_SEAL.finditer(content))  # a user's text could look like one, but comes earlier
    return Footer(start, content, seals[-1] if seals else None)


def damaged_groups(file: BinaryIO, metadata: pq.FileMetaData, footer: Footer) -> set[int]:
    """The row groups whose bytes are not those that were sealed."""
    if footer.seal is None:
        return set()
    sealed = footer.seal[2]
    found = _group_checksums(file, metadata, footer)
    return {group for group, each in enumerate(found) if not sealed.startswith(each, group * _DIGITS)}


def _footer_checksum(content: bytes, seal: re.Match[bytes]) -> bytes:
    return checksum(content[: seal.start(1)] + content[seal.end(1) :])


def _group_checksums(file: BinaryIO, metadata: pq.FileMetaData, footer: Footer) -> list[bytes]:
    """Each group owns the bytes up to the next one, so that no byte before the footer is left out."""
    later_starts = [_group_start(metadata.row_group(group)) for group in range(1, metadata.num_row_groups)]
    return [_range_checksum(file, start, end) for start, end in pairwise([0, *later_starts, footer.start])]


def _group_start(group: pq.RowGroupMetaData) -> int:
    column = group.column(0)
    return column.dictionary_page_offset if column.has_dictionary_page else column.data_page_offset


def _range_checksum(file: BinaryIO, start: int, end: int) -> bytes:
    file.seek(start)
    crc = 0
    for position in range(start, end, _CHUNK_BYTES):
        crc = zlib.crc32(file.read(min(_CHUNK_BYTES, end - position)), crc)
    return _hexadecimal(crc)


def _hexadecimal(crc: int) -> bytes:
    return b"%0*x" % (_DIGITS, crc)
