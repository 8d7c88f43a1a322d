"""The best fit on given columns, with no search."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.design import Design, RowDesign
from mixsubmod.applications.selection.search import Objective

_NO_RIDGE = Objective()


class Refit(NamedTuple):
    """`x` is for all the unit columns. `level` is the linear predictor at the columns' means."""

    x: np.ndarray
    level: float
    deviance: float


def refit(
    design: Design,
    columns: np.ndarray,
    objective: Objective = _NO_RIDGE,
    nonnegative: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> Refit:
    """Of `objective`, only the ridge counts. `nonnegative` and `start` have an entry for every column."""
    x = np.zeros(len(design.lengths))
    if not len(columns):
        level = design.target_mean
        if isinstance(design, RowDesign) and design.intercept:
            level = design.family.best_constant(design.data)
        return Refit(x, level, design.null_deviance)

    scales = objective.scales(design)[columns]
    held = np.zeros(len(columns), dtype=bool) if nonnegative is None else nonnegative[columns]
    lower = np.where(held, 0.0, -np.inf)
    if isinstance(design, RowDesign):
        loss = design.loss(columns, scales, objective.ridge)
        first = (x if start is None else start)[columns] / scales
        fitted = loss.fit(lower, np.full(len(columns), np.inf), first, keep_time=lambda: None).x
        x[columns] = fitted * scales
        level = loss.intercept_at(fitted)
    else:
        x[columns] = _least_squares(design, columns, objective.ridge / scales**2, lower)
        level = design.target_mean
    return Refit(x, level, design.deviance(x, level))


def _least_squares(design: Design, columns: np.ndarray, ridges: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """By LAPACK and SciPy, so that a report on a model compiles nothing."""
    matrix = np.vstack([design.matrix[:, columns], np.diag(np.sqrt(ridges))])
    target = np.append(design.target, np.zeros(len(columns)))
    x = np.linalg.lstsq(matrix, target)[0]
    if (x >= lower).all():
        return x
    from scipy.optimize import lsq_linear

    unit = np.linalg.norm(target)  # its tolerance is absolute
    return unit * lsq_linear(matrix, target / unit, bounds=(lower, np.inf), method="bvls").x
