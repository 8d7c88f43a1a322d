"""How `solve regression` and `solve subset` print a model, so that it fits on a screen."""

from collections.abc import Mapping, Sequence

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.equation import Equation, Term
from mixsubmod.cli.solve.wording import aligned, more
from mixsubmod.files.options import counted

_MOST_TERMS = 15
_MOST_LINES = 20  # for the terms and their levels together
_LONGEST_NAME = 44


def rows_used(candidates: Candidates) -> str:
    incomplete = candidates.incomplete_rows
    left_out = f" ({incomplete:,} more left out for missing values)" if incomplete else ""
    return counted(len(candidates.data.target), "row") + left_out


def headline(equation: Equation) -> str:
    columns = counted(len(equation.terms), "column")
    return f"{len(equation.chosen):,} of {columns} to predict {equation.target.name}"


def model_lines(
    equation: Equation, terms: Sequence[Term], intercept: bool, notes: Mapping[str, Mapping[str, str]]
) -> list[str]:
    """The chosen `terms`, in their order. `notes` are further columns: by heading, a cell for each term."""
    ratio_name = equation.target.family.ratio_name
    shown = terms[:_MOST_TERMS]
    spare_lines = _MOST_LINES - len(shown)
    rows = [["column", "coefficient", *([ratio_name] if ratio_name else []), *notes]]
    for term in shown:
        own = _level_rows(term, bool(ratio_name))
        if len(own) > 1 + spare_lines:
            own = [_folded_row(term, bool(ratio_name))]
        spare_lines -= len(own) - 1
        own[0] += [cells[term.name] for cells in notes.values()]
        rows += own
    if intercept:
        rows.append(["(intercept)", f"{equation.intercept:.6g}"])
    width = len(rows[0])
    return [
        f"Chose {headline(equation)}:",
        *aligned([row + [""] * (width - len(row)) for row in rows]),
        *more(len(terms) - len(shown)),
    ]


def _row(label: str, effects: list[float], with_ratio: bool) -> list[str]:
    """One effect, or the least and the greatest of several."""
    digits = 6 if len(effects) == 1 else 3
    row = [_fitted(label), " to ".join(f"{effect:.{digits}g}" for effect in effects)]
    if with_ratio:
        row.append(" to ".join(map(_ratio, effects)))
    return row


def _level_rows(term: Term, with_ratio: bool) -> list[list[str]]:
    """A row for each effect. A category of two levels needs only one."""
    levels = term.predictor.levels
    if levels is not None and len(levels) == 2:
        base = int(np.abs(term.effects).argmin())
        label = f"{term.name}={levels[1 - base]} (vs {levels[base]})"
        return [_row(label, [term.effects[1 - base]], with_ratio)]
    return [_row(label, [effect], with_ratio) for label, effect in term.named_effects.items()]


def _folded_row(term: Term, with_ratio: bool) -> list[str]:
    label = f"{term.name} ({counted(len(term.effects), 'level')})"
    return _row(label, [term.effects.min(), term.effects.max()], with_ratio)


def _ratio(effect: float) -> str:
    """With enough digits to tell a small effect from none."""
    with np.errstate(over="ignore"):
        ratio = np.exp(effect)
    leading_zeros = -int(np.log10(abs(effect))) if 0 < abs(effect) < 1 else 0
    return f"{ratio:.{min(4 + leading_zeros, 10)}g}"


def _fitted(label: str) -> str:
    """A long label loses its middle, since levels differ at the end."""
    if len(label) <= _LONGEST_NAME:
        return label
    half = _LONGEST_NAME // 2 - 2
    return f"{label[:half]}...{label[-half:]}"
