"""`mixsubmod solve subset`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.equation import equation_of
from mixsubmod.applications.selection.model import Model, choose_model
from mixsubmod.applications.selection.sizes import fits_by_size
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.tables import mixed_candidates
from mixsubmod.applications.selection.validation import PATIENCE, shuffled_folds
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.subset import remarks, wording
from mixsubmod.cli.solve.subset.predictions import predictions_for, read_new_rows
from mixsubmod.files.options import listed
from mixsubmod.files.output import check_rows
from mixsubmod.files.reader import read_table
from mixsubmod.model.errors import InputError


def select(
    request: Request,
    target: str,
    *,
    time_limit: float,
    penalty: float | None,
    max_features: int | None,
    ridge: float | None,
    nonnegative: bool,
    included: Sequence[str],
    ignored: Sequence[str],
    groups: Sequence[str],
    weights: str | None,
    cv: int | None,
    predict: str | None,
) -> None:
    request.check(*([] if predict is None else [predict]))
    table = read_table(request.file, request.reading, [target])
    candidates = mixed_candidates(table, target, ignored, included, weights)
    forced = candidates.positions("--include", included)
    structure = candidates.structure(_disjoint(candidates, groups), forced, nonnegative)
    new_rows = None if predict is None else read_new_rows(predict, request.reading, candidates.names)
    if new_rows and request.output:
        check_rows(request.output, len(new_rows.rows))
    # A user who gives the charge or the size has posed the problem, and gets no ridge unasked.
    posed = penalty is not None or (max_features is not None and cv is None)
    with request.watching() as progress:
        model = choose_model(
            candidates.data,
            structure,
            penalty=penalty,
            max_size=max_features,
            ridge=0.0 if posed and ridge is None else ridge,
            folds=None if cv is None else shuffled_folds(len(candidates.data.target), cv),
            time_limit=time_limit,
            solver=request.solver,
            progress=progress,
            report=remarks.show_progress,
        )

    equation = equation_of(candidates, model.fit, structure.included, from_lowest=nonnegative)
    predictions = predictions_for(new_rows, equation, candidates.target_name) if new_rows else None
    remarks.warn_of_doubts(candidates, model, forced)
    summary = [
        wording.rows_used(candidates)
        + ("" if weights is None else f", weighted by {table.column(weights).name}")
        + f"; {remarks.settings(model, penalty, ridge, 'column or group' if groups else 'column')}"
        + ("; no negative coefficients." if nonnegative else "."),
        *wording.model_lines(candidates, equation, model.design, model.fit),
        *(remarks.validation_lines(model.validation) if model.validation else []),
        *(predictions.lines() if predictions else []),
        *remarks.proof_lines(model, time_limit),
    ]
    facts = wording.model_facts(candidates, equation, model.design, model.fit) | _setting_facts(model)
    facts["chosen"] = [term.predictor.name for term in equation.chosen]
    if predictions:
        facts |= {"predictions": predictions.values, "predictions_r_squared": predictions.r_squared}
    title = wording.headline(candidates, equation)
    request.deliver(
        model.fit.result,
        summary=summary,
        facts=lambda: facts,
        table=predictions.columns() if predictions else wording.coefficient_table(candidates, equation),
        draw=lambda _, path: _draw(path, title, candidates, structure, model, time_limit / 3),
    )


def _disjoint(candidates: Candidates, lists: Sequence[str]) -> list[list[int]]:
    groups = [candidates.group(names) for names in lists]
    counts = Counter(member for group in groups for member in group)
    if shared := [candidates.names[member] for member, count in counts.items() if count > 1]:
        raise InputError(f"--group: {listed(shared)} is in more than one group.")
    return groups


def _setting_facts(model: Model) -> dict[str, Any]:
    facts: dict[str, Any] = {"ridge": model.fit.objective.ridge, "max_features": model.fit.objective.max_size}
    if validation := model.validation:
        facts |= {
            "cv_r_squared": validation.r_squared,
            "cv_sizes": validation.sizes,
            "cv_errors": validation.errors,
            "cv_unproven": validation.unproven,
        }
    return facts


def _draw(
    path: Path, title: str, candidates: Candidates, structure: Structure, model: Model, seconds: float
) -> None:
    from mixsubmod.figures.subsets import plot_sizes

    most = min(model.fit.size + PATIENCE, len(structure.groups), model.design.most_columns)
    fits = fits_by_size(model.design, structure, model.fit, max(most, model.fit.size), seconds)
    plot_sizes(path, title, candidates, model, fits)
