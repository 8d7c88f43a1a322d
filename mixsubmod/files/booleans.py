"""Recognise a column of True and False."""

import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.numbers import MISSING

# Spreadsheets write the words of their own language.
_PAIRS = (
    ("true", "false"),
    ("wahr", "falsch"),
    ("vrai", "faux"),
    ("verdadero", "falso"),
    ("verdadeiro", "falso"),
    ("vero", "falso"),
    ("waar", "onwaar"),
)
_WORDS = MISSING.union(*_PAIRS)


def as_booleans(cells: pa.Array) -> pa.Array:
    """Booleans if every cell is True, False or missing, in any letter case; otherwise `cells` as they are."""
    if cells[0].as_py().lower() not in _WORDS:
        return cells
    lowered = pc.ascii_lower(cells)
    if not pc.all(pc.is_in(lowered, pa.array(_WORDS))).as_py():
        return cells
    words = set(lowered.unique().to_pylist()) - MISSING
    for true, false in _PAIRS:
        if words and words <= {true, false}:
            return pc.index_in(lowered, pa.array([false, true])).cast(pa.bool_())
    return cells
