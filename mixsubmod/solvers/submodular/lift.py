"""The paper's lift: two copies z and w of x, with the positive couplings moved between them.

Here w is negated. That leaves no positive coupling at all, so every oracle takes the lift as it is.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.minimizers.table import MINIMIZERS
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import comparison_matrix
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.stacks import ORACLES, allow_for_rounding, best_point, report_bound
from mixsubmod.solvers.submodular.support_function import TwoSidedFunction

_LIFT_NEEDS = frozenset(
    {Need.QUADRATIC, Need.SET_PENALTY, Need.NON_NEGATIVE, Need.MONOTONE_PENALTY, Need.SUBMODULAR_PENALTY}
)


def lift_needs(oracle: str) -> frozenset[Need]:
    needs = ORACLES[oracle].needs
    return (
        _LIFT_NEEDS
        | needs - {Need.SUBMODULAR_LOSS}
        | ({Need.CONVEX_LIFT} if Need.CONVEX in needs else {Need.BOUNDED_LIFT})
    )


def lifted_loss(loss: Quadratic) -> Quadratic:
    """½(z'Q⁻z + w'Q⁻w) + z'Q⁺w + ½p'(z + w), as a function of (z, -w)."""
    positive = (loss.Q - comparison_matrix(loss.Q)) * 0.5
    blocks = [[loss.Q - positive, -positive], [-positive, loss.Q - positive]]
    matrix = sp.block_array(blocks) if sp.issparse(positive) else np.block(blocks)
    return Quadratic(0.5 * matrix, 0.5 * np.concatenate([loss.p, -loss.p]))


def lifted_function(problem: Problem, oracle: Any, monitor: Monitor, **options: Any) -> TwoSidedFunction:
    loss = lifted_loss(problem.quadratic)
    evaluator = oracle(loss, monitor.clock, **options)
    function = TwoSidedFunction(evaluator, problem.penalty, -problem.upper, problem.upper, monitor, share=0.5)
    allow_for_rounding(function, loss)
    return function


def offer_halves(problem: Problem, monitor: Monitor, lifted_point: np.ndarray, rounding: float = 0.0) -> None:
    """The paper's answer is the better of z and w."""
    for half in np.abs(lifted_point).reshape(2, -1):
        monitor.offer(problem.excess(half), half, rounding)


def run_lifted(minimizer: str, oracle: str, problem: Problem, monitor: Monitor, **options: Any) -> None:
    seen = None

    def report(inner: Monitor) -> None:
        nonlocal seen
        report_bound(objective, inner, monitor)
        if inner.point is not seen:
            seen = inner.point
            offer_halves(problem, monitor, best_point(objective, inner.point), inner.error)
        # Until the lifted problem is solved, an open gap says nothing about the lift.
        monitor.note(lift_exact=True if monitor.closed else False if inner.closed else None)

    inner = monitor.child(report=report)
    objective = lifted_function(problem, ORACLES[oracle], inner, **options)
    try:
        MINIMIZERS[minimizer].minimize(objective, inner)
    finally:
        monitor.count_oracle_calls(objective.oracle.calls)
