"""Reasons to doubt a model that is optimal for the problem as it was posed."""

from dataclasses import replace

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.design import Design, design_of
from mixsubmod.applications.selection.forward import forward_selection
from mixsubmod.applications.selection.predictors import Predictor, category, has_too_many_levels
from mixsubmod.applications.selection.search import Fit

MUCH = 0.05  # a rise in R-squared that is worth a hint
_SAMPLE_CELLS = 2_000_000  # a hint needs no more of a large table


def signed_r_squared(design: Design, fit: Fit) -> float:
    """What forward selection with free signs explains under the same charge, or the same limit."""
    _, squares = forward_selection(design)
    squares = squares[: None if fit.objective.max_size is None else fit.objective.max_size + 1]
    # A tiny charge must not let fitted noise count as a gain.
    least = squares[-1] / design.observations * np.log(design.observations)
    costs = squares + max(fit.objective.penalty, least) * np.arange(len(squares))
    return design.explained(squares[costs.argmin()])


def gain_from_categories(candidates: Candidates, fit: Fit, unwanted: list[str]) -> tuple[list[str], float]:
    """The categories that `candidates` lacks and forward selection would use, and its R-squared with them."""
    table, data = candidates.table, candidates.data
    skipped = [table.column(name) for name in unwanted]
    found = [category(table, c) for c in table.columns if c.kind == "text" and c not in skipped]
    found = [p for p in found if p.width > 0 and not has_too_many_levels(p)]
    if not found:
        return [], 0.0
    width = data.features.shape[1] + sum(predictor.width for predictor in found)
    count = min(len(data.target), max(_SAMPLE_CELLS // width, 1000))
    sample = np.sort(np.random.default_rng(0).choice(len(data.target), count, replace=False))
    rows = np.flatnonzero(candidates.used)[sample]
    indicators = [replace(predictor, values=predictor.values[rows]).encoded().T for predictor in found]
    data = data.rows(sample)
    wider = design_of(replace(data, features=np.column_stack([data.features, *indicators])))
    objective = replace(fit.objective, penalty=fit.objective.penalty * count / candidates.used.sum())
    fit = replace(fit, objective=objective)
    explained = signed_r_squared(wider, fit)
    worthwhile = explained - signed_r_squared(design_of(data), fit) > MUCH
    return ([predictor.name for predictor in found], explained) if worthwhile else ([], 0.0)


def chance_categories(candidates: Candidates, design: Design, fit: Fit) -> list[Predictor]:
    """Chosen categories that gain less than twice the noise variance a level, and so worsen predictions."""
    support = fit.result.support
    variance = fit.residual / max(design.observations - len(support) - 1, 1)

    def residual(columns: np.ndarray) -> float:
        matrix = design.matrix[:, columns]
        return float(np.sum((design.target - matrix @ np.linalg.lstsq(matrix, design.target)[0]) ** 2))

    return [
        predictor
        for predictor, span in zip(candidates.predictors, candidates.spans, strict=True)
        if len(span) > 1
        and fit.coefficients[span].any()
        and residual(np.setdiff1d(support, span)) - residual(support) < 2 * len(span) * variance
    ]


def is_overfitted(design: Design, fit: Fit) -> bool:
    """Whether, with no ridge, a wide table's model has too many columns, or terms that cancel."""
    x = fit.coefficients * design.lengths
    unsound = np.count_nonzero(x) > design.most_columns or x @ x > 1e4 * design.total_squares
    return bool(design.is_wide and not fit.objective.ridge and unsound)
