"""The summary table as CSV, Markdown and LaTeX. In each, names from configs stay text."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import astuple

from mixsubmod.reports.summary import SolverSummary

HEADINGS = (
    "Experiment",
    "Solver",
    "Runs",
    "Reached best",
    "Proven optimal",
    "Failed",
    "Bound disproved",
    "Geo. mean time (s)",
    "On shared instances (s)",
)
_TEXT_COLUMNS = 2
_NUMBER_COLUMNS = len(HEADINGS) - _TEXT_COLUMNS
_LATEX_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "*": "{*}"}  # at the start of a row, these would be read as part of the \\ before
)


def cells(summary: SolverSummary, escape: Callable[[str], str] = str) -> list[str]:
    return [_cell(value, escape) for value in astuple(summary)]


def _cell(value: str | float, escape: Callable[[str], str]) -> str:
    if isinstance(value, str):
        return escape(" ".join(value.split()))
    if isinstance(value, int):
        return str(value)
    return "" if math.isnan(value) else f"{value:.3g}"


def as_csv(summaries: Sequence[SolverSummary]) -> str:
    text = io.StringIO()
    rows = [cells(summary, _never_a_formula) for summary in summaries]
    csv.writer(text, lineterminator="\n").writerows([HEADINGS, *rows])
    return text.getvalue()


def _never_a_formula(text: str) -> str:
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def as_markdown(summaries: Sequence[SolverSummary]) -> str:
    rule = ["---"] * _TEXT_COLUMNS + ["---:"] * _NUMBER_COLUMNS
    rows = [
        cells(summary, lambda text: re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", text)) for summary in summaries
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in [HEADINGS, rule, *rows])


def as_latex(summaries: Sequence[SolverSummary]) -> str:
    rows = [cells(summary, lambda text: text.translate(_LATEX_ESCAPES)) for summary in summaries]
    heading, *body = (" & ".join(row) + r" \\" for row in [HEADINGS, *rows])
    begin = rf"\begin{{tabular}}{{{'l' * _TEXT_COLUMNS}{'r' * _NUMBER_COLUMNS}}}"
    return "\n".join([begin, r"\hline", heading, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
