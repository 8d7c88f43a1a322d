"""Turn a user's table into regression data. Whatever is left out gets a warning."""

from collections.abc import Callable, Sequence

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.design import Data
from mixsubmod.applications.selection.predictors import (
    MAX_LEVELS,
    Predictor,
    has_too_many_levels,
    is_identifier,
    predictor_from,
)
from mixsubmod.files import limits
from mixsubmod.files.options import counted, listed, quoted, warn
from mixsubmod.files.series import is_row_counter
from mixsubmod.files.table import Column, Table, names_of
from mixsubmod.model.errors import InputError


def numeric_candidates(table: Table, target_name: str, ignored: Sequence[str], intercept: bool) -> Candidates:
    """Every numeric column but the target is a candidate."""
    target = table.column(target_name)
    columns = _other_columns(table, [target, *map(table.column, ignored)])
    columns = _without(table, columns, lambda column: column.kind != "number", "not numeric")
    columns = _without(table, columns, lambda column: is_row_counter(table, column), "row numbers")
    predictors = [Predictor(column, table.numbers(column)) for column in columns]
    return _complete(table, predictors, target, None, intercept, "numeric column")


def mixed_candidates(
    table: Table, target_name: str, ignored: Sequence[str], included: Sequence[str], weights_name: str | None
) -> Candidates:
    """Numbers and categories are candidates. An `included` column is not taken for an identifier."""
    target = table.column(target_name)
    weights = None if weights_name is None else table.column(weights_name)
    if target.kind in ("text", "date", "clock"):
        raise InputError(
            f"The target must be numeric, but {quoted(target.name)} holds {quoted(target.sample[0])}."
        )
    if weights is target:
        raise InputError(f"{quoted(target.name)} cannot be both the target and the weights.")
    wanted = [table.column(name) for name in included]
    columns = _other_columns(table, [target, weights, *map(table.column, ignored)])
    columns = _without(table, columns, lambda column: column.kind in ("date", "clock"), "dates or times")
    found = {column: predictor_from(table, column) for column in columns}
    many = f"identifiers or free text: a category has at most {MAX_LEVELS} levels, and two rows a level"
    columns = _without(table, columns, lambda c: has_too_many_levels(found[c]), many)
    columns = _without(
        table, columns, lambda c: c not in wanted and is_identifier(table, found[c]), "identifiers"
    )
    columns = _without(
        table, columns, lambda c: c not in wanted and np.isnan(found[c].values).mean() > 0.5, "mostly missing"
    )
    for column in columns:
        _warn_of_doubtful_levels(table, found[column])
    candidates = _complete(table, [found[c] for c in columns], target, weights, True, "usable column")
    if not np.ptp(candidates.data.target):
        raise InputError(f"{table.name}: {quoted(target.name)} is constant, so there is nothing to predict.")
    return candidates


def _warn_of_doubtful_levels(table: Table, predictor: Predictor) -> None:
    place, levels = f"{table.name}, column {quoted(predictor.name)}", predictor.levels or []
    if levels and predictor.column.kind == "number":
        warn(f"{place} mixes numbers and text, and was read as a category: {listed(levels)}.")
    folded = [level.casefold() for level in levels]
    if alike := [level for level in levels if folded.count(level.casefold()) > 1]:
        warn(f"{place}: {listed(alike)} differ only in case, and count as different levels.")


def _other_columns(table: Table, unwanted: Sequence[Column | None]) -> list[Column]:
    columns = [column for column in table.columns if column not in unwanted]
    return _without(table, columns, lambda column: column.kind == "empty", "empty")


def _complete(
    table: Table,
    predictors: list[Predictor],
    target_column: Column,
    weights_column: Column | None,
    intercept: bool,
    noun: str,
) -> Candidates:
    """Keep the rows that have every value and some weight, and the predictors that vary over them."""
    target = table.numbers(target_column)
    if not predictors:
        raise InputError(f"{table.name} has no {noun} to predict {quoted(target_column.name)} from.")
    seen: set[str] = set()
    for predictor in predictors:
        if predictor.name in seen:
            table.find(predictor.name)  # refuses two columns of one name, which no answer could tell apart
        seen.add(predictor.name)
    needed = {predictor.column: predictor.values for predictor in predictors} | {target_column: target}
    weights = np.ones(len(target))
    if weights_column:
        weights = needed[weights_column] = table.numbers(weights_column)
        if (negative := weights < 0).any():
            raise InputError(
                f"{table.place(weights_column, int(negative.argmax()))}: a weight cannot be negative."
            )
    complete = _complete_rows(table, needed)
    used = complete & (weights > 0)
    if used.sum() < 2:
        raise InputError(f"{table.name} has fewer than 2 complete rows with a weight above zero.")

    found = {p.column: p if used.all() else p.rows(used) for p in predictors}
    constant = {c for c, p in found.items() if (p.values == (p.values[0] if intercept else 0)).all()}
    predictors = [found[c] for c in _without(table, list(found), constant.__contains__, "constant")]
    if not predictors:
        raise InputError(f"{table.name} has no {noun} that varies, besides the target.")
    cells = int(used.sum()) * sum(predictor.width for predictor in predictors)
    limits.require_within(f"{table.name}, with a column for each level,", cells, limits.MAX_CELLS, "cells")
    features = np.concatenate([predictor.encoded() for predictor in predictors], dtype=float).T
    data = Data(features, target[used], weights[used], intercept)
    return Candidates(table, predictors, target_column.name, data, used, int((~complete).sum()))


def _complete_rows(table: Table, needed: dict[Column, np.ndarray]) -> np.ndarray:
    missing = np.array([np.isnan(values) for values in needed.values()])
    incomplete = np.asarray(missing.any(axis=0))
    worst = quoted(list(needed)[int(missing.sum(axis=1).argmax())].name)
    if (~incomplete).sum() < 2:
        cause = f"; most values are missing in {worst}." if incomplete.any() else "."
        raise InputError(f"{table.name} has fewer than 2 complete rows{cause}")
    if incomplete.any():
        warn(
            f"{table.name}: left out {counted(int(incomplete.sum()), 'row')} with missing values "
            f"(the first is row {table.rows[incomplete.argmax()]}; most are in {worst})."
        )
    return ~incomplete


def _without(table: Table, columns: list[Column], unfit: Callable[[Column], bool], why: str) -> list[Column]:
    if out := dict.fromkeys(filter(unfit, columns)):
        warn(f"{table.name}: left out {names_of(out)} ({why}).")
    return [column for column in columns if column not in out]
