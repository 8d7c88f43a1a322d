"""A mixed-integer model of the whole problem, through cvxpy: a peer and a cross-check."""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.arrays import dense
from mixsubmod.model.errors import AssumptionError, BackendError
from mixsubmod.model.needs import Need
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.mip.backends import CONIC, mip_backend, solve_mip
from mixsubmod.solvers.mip.big_m import big_m
from mixsubmod.solvers.search.diagonal import separable_diagonal

MIQP_NEEDS = frozenset({Need.QUADRATIC, Need.DENSE, Need.CONVEX})
# Back ends have absolute tolerances, so the objective is scaled to span this much. SCIP gets the loss
# as a cone, which loses digits at large values.
_SPAN, _SCIP_SPAN = 1e4, 1e2
# The error that their tolerances may leave in a bound, as a share of what the loss can gain.
_BACKEND_ERROR = 1e-10


def check_miqp(problem: Problem, backend: str | None = None) -> None:
    mip_backend(backend)
    for part in _parts(problem.penalty):
        if part.chain_costs(problem.n) is None and part.coverage(problem.n) is None:
            raise AssumptionError(f"Solver 'miqp' has no model of {type(part).__name__}. Use 'auto'.")
    if not problem.quadratic.is_definite and not np.isfinite(big_m(problem)).all():
        raise AssumptionError(
            "Solver 'miqp' needs finite bounds when Q is singular. Give them, or use 'auto'."
        )


def run_miqp(problem: Problem, monitor: Monitor, *, backend: str | None = None) -> None:
    import cvxpy as cp

    loss, backend = problem.quadratic, mip_backend(backend)
    monitor.method = f"miqp ({backend})"
    Q, zeros = dense(loss.Q), np.zeros(problem.n)
    least, relaxed = minimize_quadratic(
        Q, loss.p, problem.lower.copy(), problem.upper.copy(), zeros, monitor.clock
    )
    monitor.see_loss(least)
    monitor.allow_for(loss.rounding(relaxed))
    monitor.raise_bound(least)
    monitor.offer(0.0, zeros)
    monitor.offer(problem.excess(relaxed), relaxed)
    if monitor.closed:
        return monitor.record()

    monitor.allow_for(-_BACKEND_ERROR * least)
    unit = -least / (_SCIP_SPAN if backend == "SCIP" else _SPAN)
    units = np.sqrt(unit) / column_scales(Q)
    lower, upper = np.array(big_m(problem, relaxed)) / units
    x, used = cp.Variable(problem.n), cp.Variable(problem.n, boolean=True)
    constraints = [x <= cp.multiply(upper, used), x >= cp.multiply(lower, used)]
    curved, objective = unit_diagonal(loss.Q), loss.p * units / unit @ x
    if (
        backend == "SCIP"
        and (d := separable_diagonal(dense(curved), np.ones(problem.n), monitor.clock)) is not None
    ):
        # The perspective of a diagonal part: d·x²/used. It speeds SCIP up, and slows CPLEX down.
        squares = cp.Variable(problem.n, nonneg=True)
        constraints.append(cp.SOC(squares + used, cp.vstack([2 * x, squares - used]), axis=0))
        objective += d @ squares + cp.sum_squares(
            sp.csr_array(np.linalg.cholesky(dense(curved) - np.diag(d)).T) @ x
        )
    elif backend in CONIC or (backend == "CPLEX" and not loss.is_definite):
        objective += cp.sum_squares(_square_root(dense(curved)) @ x)
    else:
        objective += cp.quad_form(x, cp.psd_wrap(curved))
    for part in _parts(problem.penalty):
        objective += _charge(part, used, unit, constraints)
    model = cp.Problem(cp.Minimize(objective), constraints)
    outcome = solve_mip(model, backend, monitor, gap=0.1 * monitor.tolerance / unit)

    if used.value is not None:  # solve again on the support, for exact zeros and full precision
        chosen = used.value > 0.5
        with suppress(LimitReached):
            box = np.where(chosen, problem.lower, 0.0), np.where(chosen, problem.upper, 0.0)
            point = minimize_quadratic(Q, loss.p, *box, x.value * units, monitor.clock.with_grace())[1]
            monitor.offer(problem.excess(point), point)
    elif outcome.limit is None:
        raise BackendError(f"The back end {backend} ended with no point (status {model.status}).")
    monitor.raise_bound(min(outcome.bound * unit, monitor.value))
    monitor.iterations = max(outcome.nodes, 1) - 1
    monitor.record()
    if outcome.limit:
        raise LimitReached(outcome.limit)
    return None


def _square_root(Q: np.ndarray) -> sp.csr_array:
    """R with R'R = Q. cvxpy and CPLEX take the rounding errors of a singular Q for indefiniteness."""
    try:
        return sp.csr_array(np.linalg.cholesky(Q).T)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(Q)
        kept = values >= np.finfo(float).eps * values[-1]
        return sp.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)


def _parts(penalty: Penalty) -> list[Penalty]:
    return getattr(penalty, "parts", [penalty])


def _charge(penalty: Penalty, used: Any, unit: float, constraints: list[Any]) -> Any:
    """The penalty's convex envelope, so that the relaxation loses nothing on its side."""
    import cvxpy as cp

    def price(costs: Any) -> Any:
        # Whatever costs more than the whole loss can gain is never bought, at any such price.
        return np.minimum(costs / unit, 2 * _SPAN)

    n = used.size
    chain = penalty.chain_costs(n)
    if chain is None:
        cover = penalty.coverage(n)
        assert cover is not None
        paid, pairs = cp.Variable(len(cover.costs), boolean=True), sp.coo_array(cover.members)
        constraints.append(paid[pairs.row] >= used[pairs.col])
        return price(cover.entry) @ used + price(cover.costs) @ paid

    def runs(indicator: Any) -> Any:
        starts = cp.Variable(n, boolean=True)
        constraints.append(starts >= (sp.eye_array(n) - sp.eye_array(n, k=-1)) @ indicator)
        return cp.sum(starts)

    charge = price(chain.entry) @ used
    if chain.run:
        charge += price(chain.run) * runs(used)
    if chain.span:
        # A second opening never costs less than to fill the hole before it, so one run covers the support.
        spanned = cp.Variable(n)
        constraints.append(spanned >= used)
        charge += price(chain.span) * (cp.sum(spanned) + (n - 2) * runs(spanned))
    return charge
