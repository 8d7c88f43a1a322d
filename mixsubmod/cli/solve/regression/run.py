"""`mixsubmod solve regression`."""

from collections.abc import Sequence

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.defaults import regression_penalty
from mixsubmod.applications.selection.design import Design, design_of
from mixsubmod.applications.selection.diagnostics import (
    MUCH,
    gain_from_categories,
    is_overfitted,
    signed_r_squared,
)
from mixsubmod.applications.selection.equation import equation_of
from mixsubmod.applications.selection.search import Fit, Objective, best_subset
from mixsubmod.applications.selection.tables import numeric_candidates
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.subset import wording
from mixsubmod.cli.solve.wording import setting, verdict
from mixsubmod.files.options import counted, listed
from mixsubmod.files.reader import read_table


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
    structure = candidates.structure([candidates.group(names) for names in groups], (), not signed)
    data, design = candidates.data, design_of(candidates.data)
    if max_features is None:
        objective = Objective(penalty=regression_penalty(design) if penalty is None else penalty)
        rule = setting(f"penalty per column{' or group' if groups else ''}", objective.penalty, penalty)
    else:
        objective, rule = Objective(max_size=max_features), f"at most {counted(max_features, 'column')}"
    with request.watching() as progress:
        fit = best_subset(
            design,
            structure,
            objective,
            time_limit=request.time_limit,
            solver=request.solver,
            progress=progress,
        )

    equation = equation_of(candidates, fit, structure.included)
    hints = _hints(candidates, design, fit, signed, [target, *ignored])
    summary = [
        f"{wording.rows_used(candidates)}; {rule}"
        + ("." if signed else "; no negative coefficients (--signed allows them)."),
        *wording.model_lines(candidates, equation, design, fit),
        *hints,
        verdict(fit.result),
    ]
    effects = [
        (term.predictor.name, term.effects[0] * term.predictor.values.std()) for term in equation.chosen
    ]
    request.deliver(
        fit.result,
        summary=summary,
        facts=lambda: wording.model_facts(candidates, equation, design, fit) | {"hints": hints},
        table=wording.coefficient_table(candidates, equation),
        draw=lambda plots, path: plots.plot_regression(
            path,
            wording.headline(candidates, equation),
            effects,
            data.target,
            fit.predict(data.features),
            candidates.target_name,
        ),
    )


def _hints(candidates: Candidates, design: Design, fit: Fit, signed: bool, unwanted: list[str]) -> list[str]:
    """One line, where this command's limits cost much of the fit."""
    enough = design.explained(fit.residual) + MUCH
    categories, explained = gain_from_categories(candidates, fit, unwanted)
    if explained > enough:
        return [
            f"`mixsubmod solve subset` also uses categories ({listed(categories, 4)}), "
            f"and would reach an R-squared of about {explained:.2f}."
        ]
    if not signed and (explained := signed_r_squared(design, fit)) > enough:
        return [f"With --signed, R-squared would be about {explained:.2f}."]
    if is_overfitted(design, fit):
        return ["These columns fit noise in so few rows; `mixsubmod solve subset` guards against that."]
    return []
