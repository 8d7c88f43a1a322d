"""The built-in metrics. Each is function(problem, x, truth) -> number, as a user's is."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.problem import Problem

Metric = Callable[[Problem, np.ndarray, Any], float]


def precision(problem: Problem, x: np.ndarray, truth: np.ndarray) -> float:
    """the share of the answer's nonzero entries that are nonzero in the truth"""
    x, truth = _charged_entries(problem, x, truth)
    if not x.any():
        return float(not truth.any())
    return _shared_entries(x, truth) / int(np.count_nonzero(x))


def recall(problem: Problem, x: np.ndarray, truth: np.ndarray) -> float:
    """the share of the truth's nonzero entries that are nonzero in the answer"""
    x, truth = _charged_entries(problem, x, truth)
    if not truth.any():
        return 1.0
    return _shared_entries(x, truth) / int(np.count_nonzero(truth))


def f1(problem: Problem, x: np.ndarray, truth: np.ndarray) -> float:
    """the harmonic mean of precision and recall"""
    x, truth = _charged_entries(problem, x, truth)
    total = int(np.count_nonzero(x) + np.count_nonzero(truth))
    return 2 * _shared_entries(x, truth) / total if total else 1.0


def estimation_error(problem: Problem, x: np.ndarray, truth: np.ndarray) -> float:
    """|x - truth| / |truth|, in the Euclidean norm"""
    return _relative_distance(x, truth)


def prediction_error(problem: Problem, x: np.ndarray, truth: np.ndarray) -> float:
    """|D(x - truth)| / |D truth|; D is the identity if the loss has no design"""
    design = getattr(problem.loss, "D", None)
    if design is None:
        return _relative_distance(x, truth)
    return _relative_distance(design @ x, design @ truth)


def size(problem: Problem, x: np.ndarray, truth: np.ndarray | None) -> float:
    """the number of nonzero entries"""
    return float(np.count_nonzero(x))


METRICS: dict[str, Metric] = {
    metric.__name__: metric for metric in (precision, recall, f1, estimation_error, prediction_error, size)
}
NEED_TRUTH = METRICS.keys() - {"size"}


def _charged_entries(problem: Problem, x: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where only some entries have a charge, the others are not being selected, and so do not count."""
    charges = problem.penalty.entry_costs(problem.n)
    if charges is None or not charges.any():
        return x, truth
    return x[charges > 0], truth[charges > 0]


def _shared_entries(x: np.ndarray, truth: np.ndarray) -> int:
    return int(np.count_nonzero((x != 0) & (truth != 0)))


def _relative_distance(found: np.ndarray, true: np.ndarray) -> float:
    """The plain distance if the truth is 0."""
    return float(np.linalg.norm(found - true) / (np.linalg.norm(true) or 1.0))
