"""How `solve regression` and `solve subset` report a model."""

from typing import Any

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.search import Fit
from mixsubmod.cli.solve.wording import aligned, more
from mixsubmod.files.options import counted

_MOST_LINES = 30
_MOST_LEVELS = 8


def rows_used(candidates: Candidates) -> str:
    incomplete = candidates.incomplete_rows
    left_out = f" ({incomplete:,} more left out for missing values)" if incomplete else ""
    return counted(len(candidates.data.target), "row") + left_out


def headline(candidates: Candidates, equation: Equation) -> str:
    columns = counted(len(equation.terms), "column")
    return f"{len(equation.chosen):,} of {columns} to predict {candidates.target_name}"


def model_lines(candidates: Candidates, equation: Equation, design: Design, fit: Fit) -> list[str]:
    rows = [["column", "coefficient"]]
    for term in equation.chosen[:_MOST_LINES]:
        rows += [[name, f"{value:.6g}"] for name, value in term.named_effects[:_MOST_LEVELS]]
        if (hidden := len(term.effects) - _MOST_LEVELS) > 0:
            rows.append([f"{term.predictor.name}: {counted(hidden, 'more level')}", "..."])
    if design.intercept:
        rows.append(["(intercept)", f"{equation.intercept:.6g}"])
    return [
        f"Chose {headline(candidates, equation)}:",
        *aligned(rows),
        *more(len(equation.chosen) - _MOST_LINES),
        f"Residual sum of squares {fit.residual:.10g}, R-squared {design.explained(fit.residual):.4f}.",
    ]


def model_facts(candidates: Candidates, equation: Equation, design: Design, fit: Fit) -> dict[str, Any]:
    return {
        "support": [position for position, term in enumerate(equation.terms) if term.chosen],
        "penalty": fit.objective.penalty,
        "columns": candidates.names,
        "coefficients": equation.coefficients,
        "intercept": equation.intercept,
        "residual_sum_of_squares": fit.residual,
        "r_squared": design.explained(fit.residual),
        "rows": len(candidates.data.target),
        "rows_left_out": candidates.incomplete_rows,
    }


def coefficient_table(candidates: Candidates, equation: Equation) -> dict[str, np.ndarray]:
    listing = [pair for term in equation.terms for pair in term.named_effects]
    if candidates.data.intercept:
        listing.append(("(intercept)", equation.intercept))
    return {
        "column": np.array([name for name, _ in listing], dtype=object),
        "coefficient": np.array([value for _, value in listing]),
    }
