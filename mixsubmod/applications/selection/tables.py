"""Turn a user's table into regression data. Whatever is left out gets a warning."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates, readings_of
from mixsubmod.applications.selection.data import Data, are_whole
from mixsubmod.applications.selection.families import SQUARED, Family
from mixsubmod.applications.selection.predictors import Predictor, expansion, features_of, gap_markers
from mixsubmod.applications.selection.rows import Rows, usable_rows
from mixsubmod.applications.selection.target import Target, read_target
from mixsubmod.applications.selection.variables import (
    MAX_LEVELS,
    Variable,
    category,
    has_too_many_levels,
    is_identifier,
    logged,
    variable_from,
)
from mixsubmod.files import limits
from mixsubmod.files.column import Column
from mixsubmod.files.options import listed, quoted, warn
from mixsubmod.files.series import is_row_counter
from mixsubmod.files.table import Table, names_of
from mixsubmod.model.errors import InputError

_TOO_MANY_LEVELS = (
    f"identifiers or free text: a category has at most {MAX_LEVELS} levels, and two rows a level"
)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What the user says about a table's columns, by name. The fields follow `select_columns`.

    `categories` are read as such even if they hold numbers.
    `missing` is `None` where rows can only be dropped, so that no message offers to fill them.
    """

    target: str
    categories: Sequence[str] = ()
    family: Family | None = None
    ignore: Sequence[str] = ()
    include: Sequence[str] = ()
    weights: str | None = None
    log: Sequence[str] = ()
    expand: str | None = None
    missing: str | None = "drop"
    intercept: bool = True

    @property
    def fills(self) -> bool:
        return self.missing == "fill"


def numeric_candidates(table: Table, target_name: str, ignored: Sequence[str], intercept: bool) -> Candidates:
    """Every numeric column but the target is a candidate."""
    column = table.column(target_name)
    columns = _other_columns(table, [column, *map(table.column, ignored)])
    columns = _without(table, columns, lambda other: other.kind != "number", "not numeric")
    columns = _without(
        table, columns, lambda other: other.is_label or is_row_counter(table, other), "row numbers"
    )
    target = Target(Variable(column, table.numbers(column)), SQUARED)
    if not columns:
        raise InputError(f"{table.name} has no numeric column to predict {quoted(column.name)} from.")
    variables = [Variable(other, table.numbers(other)) for other in columns]
    recipe = Recipe(target=target_name, missing=None, intercept=intercept)
    return _candidates(table, variables, target, None, recipe)


def mixed_candidates(table: Table, recipe: Recipe) -> Candidates:
    """Numbers and categories are candidates."""
    column = table.column(recipe.target)
    weights = None if recipe.weights is None else table.column(recipe.weights)
    if weights is column:
        raise InputError(f"{quoted(column.name)} cannot be both the target and the weights.")
    to_log = [table.column(name) for name in recipe.log]
    target = read_target(table, column, recipe.family, log=column in to_log)

    columns = _other_columns(table, [column, weights, *map(table.column, recipe.ignore)])
    variables = _usable_variables(table, columns, recipe)
    if not variables:
        raise InputError(f"{table.name} has no usable column to predict {quoted(column.name)} from.")
    usable = {column, *(variable.column for variable in variables)}
    if strangers := [other for other in to_log if other not in usable]:
        raise InputError(f"`log`: {names_of(strangers)} is neither the target nor a candidate column.")
    variables = [logged(table, variable) if variable.column in to_log else variable for variable in variables]

    candidates = _candidates(table, variables, target, weights, recipe)
    if not np.ptp(candidates.data.target):
        where = "" if candidates.used.all() else " in the rows used"
        raise InputError(
            f"{table.name}: {quoted(column.name)} is constant{where}, so there is nothing to predict."
        )
    return candidates


def _other_columns(table: Table, unwanted: Sequence[Column | None]) -> list[Column]:
    columns = [column for column in table.columns if column not in unwanted]
    return _without(table, columns, lambda column: column.kind == "empty", "empty")


def _usable_variables(table: Table, columns: list[Column], recipe: Recipe) -> list[Variable]:
    """An included column is not taken for a serial date or an identifier, and may be mostly missing."""
    wanted = {_found(table, name) for name in recipe.include}

    def is_time(column: Column) -> bool:
        return (column.written_as if column in wanted else column.kind) in ("date", "clock")

    columns = _without(table, columns, is_time, "dates or times")
    variables = {
        column: category(table, column) if column.name in recipe.categories else variable_from(table, column)
        for column in columns
    }

    def identifies(column: Column) -> bool:
        return column not in wanted and is_identifier(table, variables[column])

    def is_mostly_missing(column: Column) -> bool:
        return column not in wanted and variables[column].gaps.mean() > 1 / 2

    columns = _without(
        table, columns, lambda column: has_too_many_levels(variables[column]), _TOO_MANY_LEVELS
    )
    columns = _without(table, columns, identifies, "identifiers")
    if not recipe.fills:
        columns = _without(table, columns, is_mostly_missing, "mostly missing; `missing='fill'` keeps them")
    for column in columns:
        _warn_of_doubtful_levels(table, variables[column], recipe)
    return [variables[column] for column in columns]


def _found(table: Table, name: str) -> Column | None:
    """None for a name like `a^2`, which may yet turn out to be a candidate's."""
    try:
        return table.column(name)
    except InputError:
        return None


def _warn_of_doubtful_levels(table: Table, variable: Variable, recipe: Recipe) -> None:
    if variable.levels is None:
        return
    place = f"{table.name}, column {quoted(variable.name)}"
    if variable.column.kind == "number" and variable.name not in recipe.categories:
        warn(f"{place} mixes numbers and text, and was read as a category: {listed(variable.levels)}.")
    spellings = Counter(map(_plain_spelling, variable.levels))
    if alike := [level for level in variable.levels if spellings[_plain_spelling(level)] > 1]:
        warn(f"{place}: {listed(alike)} differ only in case or typing, and count as different levels.")


def _plain_spelling(level: str) -> str:
    """Without case, full-width letters or a closing full stop. Other signs tell A+ from A-."""
    return unicodedata.normalize("NFKC", level).casefold().rstrip(".")


def _candidates(
    table: Table, variables: list[Variable], target: Target, weights: Column | None, recipe: Recipe
) -> Candidates:
    """Keep the usable rows, and make predictors of the variables that vary over them."""
    rows = usable_rows(table, variables, target.variable, weights, recipe.missing)
    predictors = _predictors(table, variables, rows, recipe)
    cells = int(rows.used.sum()) * sum(predictor.width for predictor in predictors)
    limits.require_within(f"{table.name}, with a column for each level,", cells, limits.MAX_CELLS, "cells")

    factors = list(dict.fromkeys(factor for predictor in predictors for factor in predictor.factors))
    readings = readings_of(factors, fill_from=slice(None) if recipe.fills else None)
    target = replace(target, variable=replace(target.variable, values=target.variable.values[rows.used]))
    data = Data(
        features_of(predictors, readings),
        target.variable.values,
        rows.weights,
        intercept=recipe.intercept,
        # Where the mean sets the noise, the scale of the weights matters, and whole ones are counts of rows.
        repeats=not target.family.measures_noise and are_whole(rows.weights),
    )
    return Candidates(table, target, predictors, readings, data, rows.used, rows.incomplete, rows.lost_to)


def _predictors(table: Table, variables: list[Variable], rows: Rows, recipe: Recipe) -> list[Predictor]:
    varying = _without_constants(table, variables, recipe, "constant")
    if not rows.used.all():
        varying = [variable.rows(rows.used) for variable in varying]
        varying = _without_constants(table, varying, recipe, "constant in the rows that remain")
    plain = [Predictor((variable,)) for variable in varying if not _is_constant(variable, recipe.intercept)]
    predictors = plain + gap_markers(varying) + expansion(varying, recipe.expand)
    if not predictors:
        raise InputError(f"{table.name} has no column that varies, besides the target.")
    uses = Counter(predictor.name for predictor in predictors)
    if repeated := [name for name, count in uses.items() if count > 1]:
        raise InputError(f"{table.name} has a column {listed(repeated)}, as a new term is called. Rename it.")
    return predictors


def _without_constants(table: Table, variables: list[Variable], recipe: Recipe, why: str) -> list[Variable]:
    """A column with one value and gaps, like a ticked box, still has its gaps to offer when they are kept."""
    by_column = {variable.column: variable for variable in variables}

    def is_useless(column: Column) -> bool:
        variable = by_column[column]
        offers_gaps = recipe.fills and 0 < len(variable.known) < len(variable.values)
        return _is_constant(variable, recipe.intercept) and not offers_gaps

    return [by_column[column] for column in _without(table, list(by_column), is_useless, why)]


def _is_constant(variable: Variable, intercept: bool) -> bool:
    """Without an intercept, only zeros are of no use."""
    known = variable.known
    return bool((known == (known[:1] if intercept else 0)).all())


def _without(table: Table, columns: list[Column], unfit: Callable[[Column], bool], why: str) -> list[Column]:
    left_out = dict.fromkeys(filter(unfit, columns))
    if left_out:
        warn(f"{table.name}: left out {names_of(left_out)} ({why}).")
    return [column for column in columns if column not in left_out]
