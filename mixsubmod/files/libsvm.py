"""Read LIBSVM's sparse text: on each line a target, and then `index:value` for each nonzero feature."""

import re

import numpy as np
import pyarrow as pa

from mixsubmod.files import limits
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.column import Column
from mixsubmod.files.options import ReadOptions, quoted
from mixsubmod.files.table import Table, new_table
from mixsubmod.model.errors import InputError

_NUMBER = rb"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_LINE = re.compile(rb"(%b)(?:\s+qid:\d+)?((?:\s+\d{1,9}:%b)*)" % (_NUMBER, _NUMBER))
_CLOCK = re.compile(rb"\s+\d\d?:[0-5]\d(\.\d+)?")
_TOP_BYTES = 2**20
_TOP_LINES = 20


def is_libsvm(data: bytes) -> bool:
    """A number beside a time like 12:30 looks the same, so some pair must be no time."""
    lines = [text for line in data[:_TOP_BYTES].split(b"\n", _TOP_LINES)[:-1] if (text := _uncommented(line))]
    matches = [_LINE.fullmatch(line) for line in lines]
    return all(matches) and any(
        _CLOCK.sub(b"", match[2]) or match[2].count(b":") > 2 for match in matches if match
    )


def read_libsvm(name: str, data: bytes, options: ReadOptions) -> Table:
    """The columns `y`, and `x1`, `x2`, ... by the file's indices. A feature that a line omits is zero."""
    require_first_block(name, options.block)
    row_numbers = []
    targets = []
    pairs = []
    for number, line in enumerate(data.split(b"\n"), 1):
        if not (text := _uncommented(line)):
            continue
        if not (match := _LINE.fullmatch(text)):
            raise InputError(f"{name}, row {number}: {quoted(text.decode())} is not in LIBSVM's format.")
        row_numbers.append(number)
        targets.append(float(match[1]))
        pairs.append(np.array(match[2].replace(b":", b" ").split(), dtype=float).reshape(-1, 2))

    indices, values = np.concatenate(pairs).T
    present, positions = np.unique(indices.astype(int), return_inverse=True)
    limits.require_shape(name, len(targets), len(present) + 1)
    features = np.zeros((len(present), len(targets)))
    features[positions, np.repeat(np.arange(len(targets)), [len(row) for row in pairs])] = values
    columns = [Column(f"x{index}", pa.array(cells)) for index, cells in zip(present, features, strict=True)]
    return new_table(name, [Column("y", pa.array(targets)), *columns], options, np.array(row_numbers))


def _uncommented(line: bytes) -> bytes:
    return line.partition(b"#")[0].strip()
