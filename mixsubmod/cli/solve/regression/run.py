"""`mixsubmod solve regression`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mixsubmod.applications.selection.doubts import is_overfitted
from mixsubmod.applications.selection.regression import Regression, fit_regression
from mixsubmod.applications.selection.tables import numeric_candidates
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.subset import facts
from mixsubmod.cli.solve.subset.command import split_names
from mixsubmod.cli.solve.subset.listing import headline, model_lines, rows_used
from mixsubmod.cli.solve.wording import setting, verdict
from mixsubmod.files.options import counted, listed
from mixsubmod.files.reader import read_table

_MOST_CATEGORIES = 4  # named in a hint


def regress(
    request: Request,
    target: str,
    *,
    penalty: float | None,
    max_features: int | None,
    signed: bool,
    intercept: bool,
    groups: Sequence[str],
    ignored: Sequence[str],
) -> None:
    request.check()
    table = read_table(request.file, request.reading, [target])
    candidates = numeric_candidates(table, target, ignored, intercept)
    with request.watching() as progress:
        regression = fit_regression(
            candidates,
            penalty=penalty,
            max_features=max_features,
            signed=signed,
            groups=[split_names(names) for names in groups],
            solver=request.solver,
            time_limit=request.time_limit,
            progress=progress,
        )

    fit = regression.fit
    equation = regression.equation
    if max_features is None:
        rule = setting(f"penalty per column{' or group' if groups else ''}", fit.objective.penalty, penalty)
    else:
        rule = f"at most {counted(max_features, 'column')}"
    signs = "" if signed else "; no negative coefficients (--signed allows them)"
    hints = _hints(regression, signed, ignored)
    summary = [
        f"{rows_used(candidates)}; {rule}{signs}.",
        *model_lines(equation, equation.chosen, intercept, notes={}),
        f"Residual sum of squares {fit.deviance:.10g}, R-squared {regression.r_squared:.4f}.",
        *hints,
        verdict(fit.result),
    ]
    own_facts = {
        "penalty": fit.objective.penalty,
        "residual_sum_of_squares": fit.deviance,
        "r_squared": regression.r_squared,
        "hints": hints,
    }
    request.deliver(
        fit.result,
        summary=summary,
        facts=lambda: facts.of_equation(candidates, equation) | own_facts,
        table=facts.coefficient_table(equation, intercept),
        draw=lambda plots, path: _draw(plots, path, regression),
    )


def _hints(regression: Regression, signed: bool, ignored: Sequence[str]) -> list[str]:
    """One line, where this command's limits cost much of the fit."""
    if gain := regression.gain_from_categories(ignored):
        return [
            f"`mixsubmod solve subset` also uses categories ({listed(gain.names, _MOST_CATEGORIES)}), "
            f"and would reach an R-squared of about {gain.r_squared:.2f}."
        ]
    if not signed and (r_squared := regression.gain_from_signs()):
        return [f"With --signed, R-squared would be about {r_squared:.2f}."]
    if is_overfitted(regression.design, regression.fit):
        return ["These columns fit noise in so few rows; `mixsubmod solve subset` guards against that."]
    return []


def _draw(plots: Any, path: Path, regression: Regression) -> None:
    candidates = regression.candidates
    equation = regression.equation
    effects = {
        term.name: term.effects[0] * term.predictor.values(candidates.readings).std()
        for term in equation.chosen
    }
    fitted = regression.fit.linear(candidates.data.features)
    plots.plot_regression(
        path, headline(equation), effects, candidates.data.target, fitted, equation.target.name
    )
