"""Tables as CSV, Markdown and LaTeX. In each, names from configs stay text."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from mixsubmod.reports.latex import as_latex_text

_NUMBER = re.compile(r"-?(inf|[\d.]+(e[-+]?\d+)?)")


@dataclass(frozen=True)
class Table:
    """Rows of text. The first `text_columns` are aligned left, and the rest hold numbers.

    If `grouped`, rows that share their first cell form a block, in which that cell is shown once.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int
    grouped: bool = False

    def blocks(self) -> list[list[list[str]]]:
        if not self.grouped:
            return [[list(row) for row in self.rows]]
        blocks = []
        for _, rows in groupby(self.rows, key=lambda row: row[0]):
            first, *rest = rows
            blocks.append([list(first), *(["", *row[1:]] for row in rest)])
        return blocks

    @property
    def number_columns(self) -> int:
        return len(self.headings) - self.text_columns


def as_csv(table: Table) -> bytes:
    text = io.StringIO()
    rows = [[_never_a_formula(_one_line(cell)) for cell in row] for row in [table.headings, *table.rows]]
    csv.writer(text, lineterminator="\n").writerows(rows)
    # Excel needs the byte-order mark to read names beyond ASCII.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def as_markdown(table: Table) -> bytes:
    rule = ["---"] * table.text_columns + ["---:"] * table.number_columns
    body = [row for block in table.blocks() for row in block]
    heading, *rows = ([_markdown_text(cell) for cell in row] for row in [table.headings, *body])
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, rule, *rows]).encode()


def as_latex(table: Table) -> bytes:
    """A `tabular` in ASCII that needs no package."""
    lines = [rf"\begin{{tabular}}{{{'l' * table.text_columns}{'r' * table.number_columns}}}", r"\hline"]
    for block in [[list(table.headings)], *table.blocks()]:
        lines += [" & ".join(as_latex_text(_one_line(cell)) for cell in row) + r" \\" for row in block]
        lines.append(r"\hline")
    return "\n".join([*lines, r"\end{tabular}", ""]).encode()


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _never_a_formula(text: str) -> str:
    return "'" + text if text.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text) else text


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", _one_line(text))
