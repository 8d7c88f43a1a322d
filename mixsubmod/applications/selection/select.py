"""Best-subset regression on a table of numbers and categories."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mixsubmod.applications.selection import arguments, doubts
from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.equation import equation_of
from mixsubmod.applications.selection.families import LOGISTIC, family_named
from mixsubmod.applications.selection.folds import Fold, grouped_splits, shuffled_splits
from mixsubmod.applications.selection.hints import hints_for
from mixsubmod.applications.selection.importance import deviance_rises
from mixsubmod.applications.selection.model import choose_model
from mixsubmod.applications.selection.row_groups import groups_named
from mixsubmod.applications.selection.scores import held_out_scores, training_scores
from mixsubmod.applications.selection.selection import Selection, Workings, as_table, declared_categories
from mixsubmod.applications.selection.stability import stability_of
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.tables import Recipe, mixed_candidates
from mixsubmod.files.options import ReadOptions, listed
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError
from mixsubmod.model.result import Iteration

if TYPE_CHECKING:
    import pandas as pd

_GROUP_FOLDS = 5  # where `cv_group` comes without `cv`


def select_columns(
    table: "pd.DataFrame | Table",
    target: str,
    *,
    loss: str | None = None,
    penalty: float | None = None,
    max_features: int | None = None,
    ridge: float | None = None,
    nonnegative: bool = False,
    include: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    group: Sequence[Sequence[str]] = (),
    weights: str | None = None,
    log: str | Sequence[str] = (),
    expand: str | None = None,
    missing: str = "drop",
    missing_value: str | float | Sequence[str | float] = (),
    cv: int | None = None,
    cv_group: str | None = None,
    stability: int | None = None,
    solver: str = "auto",
    time_limit: float | None = 30.0,
    progress: Callable[[Iteration], None] | None = None,
) -> Selection:
    r"""Find the columns of a table that predict a target best, and prove that no others do better.

    $$\min \; \text{deviance} + \text{ridge} \, \|\text{standardised coefficients}\|^2
    + \text{penalty} \cdot \text{columns used}$$

    This is `mixsubmod solve subset`. Under least squares the deviance is the residual sum of squares. The
    intercept is free, and a text column is a category, which is chosen or left as a whole. Columns and rows
    that are left out get a `MixsubmodWarning`, as do reasons to doubt the model.

    Args:
        table: A row for each observation. A column of the `category` type is a category even if it holds
            numbers. The index is no candidate.
        target: The name of the column to predict.
        loss: `"squared"`, `"logistic"`, `"poisson"` or `"huber"`. `None` is logistic for a text target with
            two values, and squared for a numeric one.
        penalty: The charge for each column, a category counting as one. `None` is the BIC's charge, which a
            category pays for each level beyond its first, or the extended BIC's for a wide table.
        max_features: The most columns, in place of a charge. With `cv`, the largest size to try.
        ridge: The ridge, for centred columns of unit length. `None` gives a small one to a table that is
            wide, collinear or separable, unless `penalty` or `max_features` poses the problem.
        nonnegative: Whether the coefficients must be at least zero.
        include: Columns that are always in. They are charged and counted like any others.
        ignore: Columns to leave out.
        group: Disjoint lists of columns that are charged and counted as one.
        weights: The column that holds each row's weight.
        log: Columns to replace by their logarithms. The target may be one.
        expand: `"squares"` also offers the numeric columns' squares, and `"products"` their products too.
        missing: `"drop"` leaves out the rows that lack a value. `"fill"` puts in the training rows' median or
            most common level, and offers "is missing" as a candidate.
        missing_value: Numbers or words that mark a missing value, such as -999.
        cv: The number of folds of a cross-validation, which chooses the size unless there is a `penalty`.
        cv_group: A column, such as a subject's name, whose rows are held out and resampled together. It is no
            candidate. Without `cv` there are five folds.
        stability: The number of resamples on which to repeat the selection.
        solver: As for `solve`, where there is no limit on the size.
        time_limit: Seconds for the searches, and as many again for `stability`; `None` for no limit.
        progress: Called with an `Iteration` after each iteration of the search on all rows.

    Returns:
        The chosen columns, their coefficients, the scores and the proof.

    Raises:
        MixsubmodError: An argument is malformed, or the table does not suit it.
    """
    fold_count = arguments.optional_count("cv", cv, minimum=2)
    validates = fold_count is not None or cv_group is not None
    settings = arguments.settings_from(penalty, max_features, ridge, solver, validates)
    resample_count = arguments.optional_count("stability", stability, minimum=1)
    time_limit = arguments.seconds(time_limit)
    nonnegative = arguments.switch("nonnegative", nonnegative)
    reading = ReadOptions(missing_values=tuple(arguments.names(missing_value)))
    read = as_table(table, "The table", reading)
    recipe = Recipe(
        target=str(target),
        categories=declared_categories(table),
        family=None if loss is None else family_named(loss),
        ignore=arguments.names(ignore) + arguments.names(cv_group),
        include=arguments.names(include),
        weights=None if weights is None else str(weights),
        log=arguments.names(log),
        expand=None if expand is None else arguments.one_of("expand", expand, ("squares", "products")),
        missing=arguments.one_of("missing", missing, ("drop", "fill")),
    )

    candidates = mixed_candidates(read, recipe)
    structure = _structure(candidates, arguments.name_lists(group), recipe.include, nonnegative)
    row_groups = None if cv_group is None else groups_named(candidates, read.column(str(cv_group)))
    model = choose_model(
        candidates.data,
        structure,
        settings,
        family=candidates.target.family,
        folds=_folds(candidates, fold_count, row_groups) if validates else None,
        time_limit=time_limit,
        solver=solver,
        progress=progress,
    )
    if validates and row_groups is None:
        doubts.warn_of_row_groups(candidates, model)

    resampled = None
    if resample_count is not None:
        units = np.arange(len(candidates.data.target)) if row_groups is None else row_groups
        resampled = stability_of(candidates, structure, model, units, resample_count, time_limit)
    equation = equation_of(candidates, model.fit, structure, from_lowest=nonnegative)
    workings = Workings(candidates, structure, model, equation, resampled)
    return _selection(workings, loss_given=loss is not None)


def _structure(
    candidates: Candidates, lists: list[list[str]], included: Sequence[str], nonnegative: bool
) -> Structure:
    groups = candidates.groups(lists)
    memberships = Counter(member for group in groups for member in group)
    if shared := [candidates.names[member] for member, count in memberships.items() if count > 1]:
        raise InputError(f"`group`: {listed(shared)} is in more than one group.")
    return candidates.structure(groups, candidates.positions("include", included), nonnegative)


def _folds(candidates: Candidates, count: int | None, row_groups: np.ndarray | None) -> Iterator[Fold]:
    """One at a time, so that only one copy of the training rows need exist."""
    if row_groups is not None:
        group_count = int(row_groups.max()) + 1
        splits = grouped_splits(row_groups, count or max(min(_GROUP_FOLDS, group_count), 2))
    else:
        assert count is not None
        target = candidates.data.target
        classes = target if candidates.target.family is LOGISTIC else None
        splits = shuffled_splits(len(target), count, classes)
    return map(candidates.fold, splits)


def _selection(workings: Workings, loss_given: bool) -> Selection:
    """Score the model, and warn of what is doubtful in it."""
    candidates = workings.candidates
    model = workings.model
    equation = workings.equation
    rises = _rises_without(workings)
    _warn_of_doubts(workings, rises)
    scores = training_scores(candidates, model, equation)
    if model.validation:
        scores |= held_out_scores(model.validation, model.family)
    ranked = sorted(rises, key=rises.__getitem__, reverse=True)
    shares = workings.stability.shares.tolist() if workings.stability else []
    return Selection(
        chosen=[term.name for term in equation.chosen],
        columns=candidates.names,
        coefficients=equation.coefficients,
        intercept=equation.intercept,
        ratios=_ratios(equation.coefficients) if model.family.ratio_name else {},
        importance={name: rises[name] / model.design.null_deviance for name in ranked},
        stability=dict(zip(candidates.names, shares, strict=False)),
        scores=scores,
        hints=hints_for(candidates, model, equation, scores, loss_given),
        loss=model.family.name,
        event=candidates.target.event,
        penalty=model.fit.objective.penalty,
        ridge=model.fit.objective.ridge,
        max_features=model.fit.objective.max_size,
        rows=len(candidates.data.target),
        result=model.fit.result,
        workings=workings,
    )


def _rises_without(workings: Workings) -> dict[str, float]:
    """The rise in the deviance without each chosen column, by its name."""
    pairs = zip(workings.equation.terms, workings.candidates.spans, strict=True)
    spans = {term.name: span for term, span in pairs if term.chosen}
    rises = deviance_rises(workings.model, workings.structure, list(spans.values()))
    return dict(zip(spans, rises, strict=True))


def _ratios(coefficients: dict[str, float]) -> dict[str, float]:
    with np.errstate(over="ignore"):
        return {name: float(np.exp(value)) for name, value in coefficients.items()}


def _warn_of_doubts(workings: Workings, rises: dict[str, float]) -> None:
    candidates = workings.candidates
    model = workings.model
    for term, span in zip(workings.equation.terms, candidates.spans, strict=True):
        is_forced = workings.structure.included[span].any()
        if term.chosen and not is_forced and not model.fit.objective.per_level:
            doubts.warn_of_chance_category(model, term, rises[term.name])
    doubts.warn_of_codes(workings.equation)
    doubts.warn_of_rare_levels(candidates, workings.equation)
    doubts.warn_of_missing_ridge(model)
    doubts.warn_of_repeats(candidates.data, model)
