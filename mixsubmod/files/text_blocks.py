"""Find the data in a text file: a long, regular block of numbers, whatever stands above or below it.

Lines that lead with a number come in runs, with gaps of other lines between them. A gap either belongs to
the table, as a comment or a row with text in it does, or it parts two blocks.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixsubmod.files.blocks import chosen_block, require_first_block
from mixsubmod.files.lines import Lines
from mixsubmod.files.numbers import is_missing, possible_marks
from mixsubmod.files.options import ReadOptions, counted, quoted, warn

_LEAST_ROWS = 3  # of a block: fewer lines of numbers are settings
_LONG = 10  # rows. A file with no block this long is taken whole
_MINOR_SHARE = 0.2  # of the longest block's rows. A shorter block of another width is a summary beside it
_NUMERIC_SHARE = 0.8  # of a block's lines. With fewer, the file is a table of text, and is taken whole
_MOST_GAPS = 20_000  # with more, likewise
_NEIGHBOURS = 5  # lines on each side of a gap that show the table's shape
_MOST_GAP_LINES = 50  # that are read to judge a gap
_MOST_REMARKS = 5  # lines of comment together within one table
_SEPARATORS = "\t;|,"
_MARKER = re.compile(r"\s*(<<|>>|</|\[|:\s|\$[A-Z]|end\b)", re.IGNORECASE)


class Block(NamedTuple):
    """Line indices. Titles and names lie from `head` on, and the numbers from `start` up to `stop`."""

    head: int
    start: int
    stop: int
    rows: int
    width: int


class _Side(NamedTuple):
    """The numeric lines next to a gap, split into fields. `separator` is None for blanks."""

    separator: str | None
    rows: list[list[str]]

    @property
    def width(self) -> int:
        return Counter(map(len, self.rows)).most_common(1)[0][0]


def lines_to_read(name: str, lines: Lines, options: ReadOptions) -> range:
    """The lines of the block that is meant, with its titles. Whatever else is left out gets a warning."""
    blocks = _BlockFinder(lines, options).blocks()
    if not blocks:
        require_first_block(name, options.block)
        return range(len(lines))
    longest = max(blocks, key=lambda block: block.rows)
    rivals = [b for b in blocks if b.width == longest.width or b.rows >= _MINOR_SHARE * longest.rows]
    if options.block is not None or len(rivals) > 1:
        block = blocks[chosen_block(name, [_described(lines, block) for block in blocks], options.block)]
    else:
        block = longest
    if len(blocks) == 1:
        _warn_of_skipped(name, lines, range(block.head), "above")
        _warn_of_skipped(name, lines, range(block.stop, len(lines)), "below")
    elif options.block is None:
        warn(
            f"{name} holds {len(blocks)} blocks of data. Read the longest, number {blocks.index(block) + 1}: "
            f"{_described(lines, block)}. `block` picks another."
        )
    return range(block.head, block.stop)


def _warn_of_skipped(name: str, lines: Lines, span: range, side: str) -> None:
    if not span:
        return
    filled = span.start + np.flatnonzero(~lines.is_blank[span.start : span.stop])
    if filled.size:
        first = f"row {filled[0] + 1} ({quoted(lines[filled[0]].strip())})"
        warn(f"{name}: left out {counted(filled.size, 'row')} {side} the block of data, from {first}.")


def _described(lines: Lines, block: Block) -> str:
    above = [lines[index].strip() for index in range(block.head, block.start) if lines.is_wordy[index]]
    titles = [text for text in above if text.startswith("[")][-1:] + above[-1:]
    shown = [quoted(" ".join(text.split())) for text in dict.fromkeys(titles)]
    last = block.start + np.flatnonzero(lines.is_numeric[block.start : block.stop])[-1]
    place = f"rows {block.start + 1:,} to {last + 1:,}"
    return f"{place}, under {' and '.join(shown)}" if shown else place


class _BlockFinder:
    def __init__(self, lines: Lines, options: ReadOptions) -> None:
        self.lines = lines
        self.codes = {code.lower() for code in options.missing_values}
        self.numeric = np.flatnonzero(lines.is_numeric)

    def blocks(self) -> list[Block]:
        """The blocks in their order, or none if the file is to be taken whole."""
        if len(self.numeric) < _LONG:
            return []
        cuts = [0, *self._cuts(), len(self.numeric)]
        blocks = [self._block(first, stop) for first, stop in pairwise(cuts) if stop - first >= _LEAST_ROWS]
        longest = max(blocks, key=lambda block: block.rows, default=None)
        if longest is None or longest.rows < _LONG:
            return []
        filled = np.count_nonzero(~self.lines.is_blank[longest.start : longest.stop])
        return blocks if longest.rows >= _NUMERIC_SHARE * filled else []

    def _cuts(self) -> Iterator[int]:
        """The positions in `numeric` at which a new block begins."""
        after_gaps = np.flatnonzero(np.diff(self.numeric) > 1) + 1
        if not after_gaps.size:
            return
        words_before = np.cumsum(self.lines.is_wordy)[self.numeric]
        blanks_before = np.cumsum(self.lines.is_blank)[self.numeric]
        has_words = words_before[after_gaps] > words_before[after_gaps - 1]
        has_blanks = blanks_before[after_gaps] > blanks_before[after_gaps - 1]
        if has_blanks.sum() > len(self.numeric) / _NEIGHBOURS:  # double spacing, or the like
            has_blanks[:] = False
        doubtful = after_gaps[has_words | has_blanks]
        if len(doubtful) > _MOST_GAPS:
            return
        last_cut = 0
        for position, following in pairwise([*doubtful.tolist(), len(self.numeric)]):
            if self._parts_blocks(last_cut, position, following):
                last_cut = position
                yield position

    def _parts_blocks(self, first: int, position: int, following: int) -> bool:
        """Judge the gap before `position`, between the lines from `first` and those up to `following`."""
        above = self._side(max(first, position - _NEIGHBOURS), position)
        below = self._side(position, min(following, position + _NEIGHBOURS))
        gap = range(self.numeric[position - 1] + 1, self.numeric[position])
        words = [self.lines[index] for index in gap[-_MOST_GAP_LINES:] if self.lines.is_wordy[index]]
        foreign = [line for line in words if not self._fits(line, below)]
        if words and not foreign:
            return False
        if above.width != below.width:
            return bool(foreign) or min(len(above.rows), len(below.rows)) == _NEIGHBOURS
        if not foreign:
            # Empty rows may part the groups of one table. Plotting programs part their curves so.
            return (above.separator is None or len(gap) > 1) and _axis_starts_again(above, below)
        if len(above.rows) < _LEAST_ROWS and _axis_goes_on(above, below):
            return False
        if len(foreign) > _MOST_REMARKS or _axis_starts_again(above, below):
            return True
        # Joined files repeat their header, and comments may stand anywhere.
        header = self.lines[max(self.numeric[first] - 1, 0)]
        titles = [line for line in foreign if line != header and not line.startswith("#")]
        return len(titles) > 1 or any(self._holds_names(line, below) for line in titles)

    def _block(self, first: int, stop: int) -> Block:
        end = self._side(max(first, stop - _NEIGHBOURS), stop)
        following = self.numeric[stop] if stop < len(self.numeric) else len(self.lines)
        return Block(
            head=int(self.numeric[first - 1]) + 1 if first else 0,
            start=int(self.numeric[first]),
            stop=self._end_of_table(range(self.numeric[stop - 1] + 1, following), end),
            rows=stop - first,
            width=end.width,
        )

    def _end_of_table(self, gap: range, table: _Side) -> int:
        """The line at which a footer begins, in the gap below a block's last numeric line."""
        if not gap:
            return gap.stop
        filled = gap.start + np.flatnonzero(~self.lines.is_blank[gap.start : gap.stop])
        for count, index in enumerate(filled[:_MOST_GAP_LINES].tolist()):
            set_apart = self.lines.is_blank[index - 1] and not self.lines.is_blank[gap.start - 2]
            line = self.lines[index]
            is_text = self.lines.is_wordy[index] or _is_rule(line) or _MARKER.match(line)
            if is_text and (set_apart or not self._fits(line, table)):
                return int(filled[count - 1]) + 1 if count else gap.start
        return gap.stop

    def _side(self, first: int, stop: int) -> _Side:
        texts = [self.lines[index] for index in self.numeric[first:stop]]
        separator = next((mark for mark in _SEPARATORS if all(mark in text for text in texts)), None)
        return _Side(separator, [_fields(text, separator) for text in texts])

    def _fits(self, line: str, table: _Side) -> bool:
        """Whether a line could be a row of the table, be it one with a bad cell."""
        is_as_wide = len(_fields(line, table.separator)) == table.width
        return is_as_wide and not _MARKER.match(line) and not self._holds_names(line, table)

    def _holds_names(self, line: str, table: _Side) -> bool:
        """Whether a line has words in all the places, two or more, where the table has numbers."""
        fields = _fields(line, table.separator)
        cells = [cell for cell, model in zip(fields, table.rows[0], strict=False) if possible_marks(model)]
        return len(cells) > 1 and all(map(self._is_word, cells))

    def _is_word(self, cell: str) -> bool:
        return not (possible_marks(cell) or is_missing(cell) or cell.lower() in self.codes)


def _is_rule(line: str) -> bool:
    return not any(map(str.isalnum, line)) and not is_missing(line.strip())


def _fields(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _axis_starts_again(above: _Side, below: _Side) -> bool:
    """Whether the first column runs one way on both sides of a gap, and jumps back across it."""
    if above.width == 1 or min(len(above.rows), len(below.rows)) < _NEIGHBOURS:
        return False
    directions = np.sign(_axis_steps(above, below))
    across = directions[_NEIGHBOURS - 1]
    return bool(across and (np.delete(directions, _NEIGHBOURS - 1) == -across).all())


def _axis_goes_on(above: _Side, below: _Side) -> bool:
    """Whether the first column keeps its step across a gap."""
    steps = _axis_steps(above, below)
    return above.width > 1 and bool(steps[0]) and np.allclose(steps, steps[0], atol=0)


def _axis_steps(above: _Side, below: _Side) -> np.ndarray:
    """The steps of the first column, which are NaN if it holds no plain numbers."""
    rows = above.rows + below.rows
    try:
        return np.diff([float(next(filter(None, row), "").replace(",", ".")) for row in rows])
    except ValueError:
        return np.full(len(rows) - 1, np.nan)
