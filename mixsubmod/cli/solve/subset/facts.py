"""What `solve regression` and `solve subset` give as JSON, and as the table of `--output`."""

from typing import Any

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.selection import Selection
from mixsubmod.cli.spelling import with_flags


def of_equation(candidates: Candidates, equation: Equation) -> dict[str, Any]:
    return {
        "support": [position for position, term in enumerate(equation.terms) if term.chosen],
        "columns": candidates.names,
        "coefficients": equation.coefficients,
        "intercept": equation.intercept,
        "rows": len(candidates.data.target),
        "rows_left_out": candidates.incomplete_rows,
    }


def of_selection(selection: Selection) -> dict[str, Any]:
    workings = selection.workings
    facts = of_equation(workings.candidates, workings.equation) | selection.scores
    facts |= {
        "chosen": selection.chosen,
        "importance": selection.importance,
        "loss": selection.loss,
        "penalty": selection.penalty,
        "ridge": selection.ridge,
        "max_features": selection.max_features,
        "hints": [with_flags(hint) for hint in selection.hints],
    }
    if ratio_name := workings.model.family.ratio_name:
        facts[_key(ratio_name) + "s"] = selection.ratios
    if selection.event is not None:
        facts["event"] = selection.event
    if validation := workings.model.validation:
        facts |= {
            "cv_sizes": validation.sizes,
            "cv_errors": validation.errors,
            "cv_unproven": validation.unproven,
        }
    if workings.stability:
        facts |= {"stability": selection.stability, "resamples": workings.stability.done}
    return facts


def coefficient_table(equation: Equation, intercept: bool) -> dict[str, np.ndarray]:
    """A row for each candidate and level."""
    rows = [pair for term in equation.terms for pair in term.named_effects.items()]
    if intercept:
        rows.append(("(intercept)", equation.intercept))
    return {
        "column": np.array([name for name, _ in rows], dtype=object),
        "coefficient": np.array([value for _, value in rows]),
    }


def selection_table(selection: Selection) -> dict[str, np.ndarray]:
    """The coefficients, with the ratios and the stability where there are any."""
    equation = selection.workings.equation
    table = coefficient_table(equation, intercept=True)
    if ratio_name := equation.target.family.ratio_name:
        with np.errstate(over="ignore"):
            ratios = np.exp(table["coefficient"])
        table[_key(ratio_name)] = np.where(np.isfinite(ratios), ratios, np.nan)
    if selection.stability:
        shares = [selection.stability[term.name] for term in equation.terms for _ in term.effects]
        table["stability"] = np.append(shares, np.nan)
    return table


def _key(name: str) -> str:
    return name.replace(" ", "_")
