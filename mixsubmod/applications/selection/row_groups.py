"""Rows that belong together, such as those of one subject. A fold must hold all of them, or none."""

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.search import Fit
from mixsubmod.files.column import Column
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

_LEAST_GROUPS = 8  # fewer are more likely the levels of a category, which new rows will share
_TARGET_SHARE = 0.5  # of the target's variance that must lie between the groups
_COLUMN_SHARE = 0.8  # the same for a chosen column, which the model can then recognise a group by
_SMOOTH = 0.5  # the correlation between the means of neighbouring values that marks a number as a measurement
_MOST_COLUMNS = 200  # that are looked at, of the table's and of the model's


def groups_named(candidates: Candidates, column: Column) -> np.ndarray:
    """The group of each row used, numbered from 0."""
    table = candidates.table
    labels = table.text(column)
    unlabelled = candidates.used & (labels == "")
    if unlabelled.any():
        place = table.place(column, int(unlabelled.argmax()))
        raise InputError(f"{place} is empty, but `cv_group` needs each row's group.")
    return np.unique(labels[candidates.used], return_inverse=True)[1]


def likely_group(candidates: Candidates, fit: Fit) -> Column | None:
    """A column whose groups of rows share much of the target, and nearly all of some other chosen column."""
    table = candidates.table
    others = [column for column in table.columns if column is not candidates.target.variable.column]
    possible = [column for column in others if _may_hold_labels(column)]
    for column in possible[:_MOST_COLUMNS]:
        groups = _groups_in(table, column, candidates.used)
        if groups is not None and _leaks(candidates, fit, column, groups):
            return column
    return None


def _may_hold_labels(column: Column) -> bool:
    return column.kind == "text" or all(cell.isdecimal() for cell in column.sample)


def _groups_in(table: Table, column: Column, used: np.ndarray) -> np.ndarray | None:
    """Each row's group, in the order of the labels. None unless there are many groups of several rows."""
    labels = table.text(column)[used]
    if all(label.isdecimal() for label in set(labels)):
        labels = labels.astype(float)
    distinct, groups = np.unique(labels, return_inverse=True)
    return groups if _LEAST_GROUPS <= len(distinct) <= len(labels) / 2 else None


def _leaks(candidates: Candidates, fit: Fit, column: Column, groups: np.ndarray) -> bool:
    data = candidates.data
    if _share_between(data.target, groups) < _TARGET_SHARE:
        return False
    if column.kind == "number" and _is_smooth(data.target, groups):
        return False
    own = [
        position
        for predictor, span in zip(candidates.predictors, candidates.spans, strict=True)
        if any(factor.column is column for factor in predictor.factors)
        for position in span
    ]
    chosen = np.setdiff1d(fit.result.support, own)[:_MOST_COLUMNS]
    return any(_share_between(data.features[:, position], groups) > _COLUMN_SHARE for position in chosen)


def _group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.bincount(groups, values) / np.bincount(groups)


def _share_between(values: np.ndarray, groups: np.ndarray) -> float:
    """The share of the variance that lies between the groups, less what chance would put there."""
    means = _group_means(values, groups)
    within = np.sum((values - means[groups]) ** 2) / (len(values) - len(means))
    total = values.var(ddof=1)
    return float(1 - within / total) if total else 0.0


def _is_smooth(target: np.ndarray, groups: np.ndarray) -> bool:
    """Whether neighbouring values have like targets, as ages do and the numbers of subjects do not."""
    means = _group_means(target, groups)
    centred = means - means.mean()
    return bool(centred[1:] @ centred[:-1] > _SMOOTH * (centred @ centred))
