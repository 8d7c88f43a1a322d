"""The mixed-integer model of a problem, in cvxpy."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import dense
from mixsubmod.model.budgets import ContinuousBudget, Knapsack
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.mip.backends import CONIC
from mixsubmod.solvers.search.diagonal import separable_diagonal

# Back ends have absolute tolerances, so the objective is scaled to span this much. SCIP gets the loss
# as a cone, which loses digits at large values.
_SPAN = 1e4
_SCIP_SPAN = 1e2


class Formulation(NamedTuple):
    """The problem's x is `units` times the variable `x`, and its cost `cost_unit` times the objective."""

    model: Any
    x: Any
    used: Any
    units: np.ndarray
    cost_unit: float


def formulate(
    problem: Problem,
    box: tuple[np.ndarray, np.ndarray],
    most_gain: float,
    backend: str,
    spending: ContinuousBudget | None,
    clock: Clock,
) -> Formulation:
    """`box` is finite and holds an optimum, and the loss can fall by at most `most_gain`."""
    import cvxpy as cp

    cost_unit = most_gain / (_SCIP_SPAN if backend == "SCIP" else _SPAN)
    units = np.sqrt(cost_unit) / column_scales(problem.quadratic.Q)
    lower, upper = np.array(box) / units
    x = cp.Variable(problem.n, nonneg=spending is not None)
    used = cp.Variable(problem.n, boolean=True)
    constraints = [x <= cp.multiply(upper, used), x >= cp.multiply(lower, used)]
    objective = problem.quadratic.p * units / cost_unit @ x
    objective += _curved_part(problem, x, used, backend, constraints, clock)
    for part in penalty_parts(problem.penalty):
        objective += _charge(part, used, cost_unit, constraints)
    if problem.budget:
        _keep_to_knapsack(problem.budget.knapsack(problem.loss.shape), used, constraints)
    if spending:
        constraints.append(_spent(spending, cp.multiply(units, x)) / spending.limit <= 1)
    return Formulation(cp.Problem(cp.Minimize(objective), constraints), x, used, units, cost_unit)


def _curved_part(
    problem: Problem, x: Any, used: Any, backend: str, constraints: list[Any], clock: Clock
) -> Any:
    """x'Qx for the unit-diagonal form of Q, as the back end takes it best."""
    import cvxpy as cp

    loss = problem.quadratic
    curved = unit_diagonal(loss.Q)
    diagonal = separable_diagonal(dense(curved), np.ones(problem.n), clock) if backend == "SCIP" else None
    if diagonal is not None:
        # The perspective of a diagonal part: d·x²/used. It speeds SCIP up, and slows CPLEX down.
        squares = cp.Variable(problem.n, nonneg=True)
        constraints.append(cp.SOC(squares + used, cp.vstack([2 * x, squares - used]), axis=0))
        return diagonal @ squares + cp.sum_squares(_square_root(dense(curved) - np.diag(diagonal)) @ x)
    if backend in CONIC or (backend == "CPLEX" and not loss.is_definite):
        return cp.sum_squares(_square_root(dense(curved)) @ x)
    return cp.quad_form(x, cp.psd_wrap(curved))


def _keep_to_knapsack(knapsack: Knapsack, used: Any, constraints: list[Any]) -> None:
    weights = knapsack.weights
    load = weights.entry @ used
    if len(weights.costs):
        load += weights.costs @ _touched_groups(weights, used, constraints)
    constraints.append(load <= knapsack.limit)


def _spent(budget: ContinuousBudget, x: Any) -> Any:
    import cvxpy as cp

    if budget.function is not None:
        terms = budget.function(x)
        return cp.sum(terms) - float(np.sum(budget.function(cp.Constant(np.zeros(x.size))).value))
    spent = cp.sum(cp.multiply(budget.linear.ravel(), x))
    if budget.quadratic.any():
        spent += cp.sum_squares(cp.multiply(np.sqrt(budget.quadratic.ravel()), x))
    return spent


def _touched_groups(cover: Coverage, used: Any, constraints: list[Any]) -> Any:
    import cvxpy as cp

    touched = cp.Variable(len(cover.costs), boolean=True)
    pairs = sp.coo_array(cover.members)
    constraints.append(touched[pairs.row] >= used[pairs.col])
    return touched


def _square_root(Q: np.ndarray) -> sp.csr_array:
    """R with R'R = Q. cvxpy and CPLEX take the rounding errors of a singular Q for indefiniteness."""
    try:
        return sp.csr_array(np.linalg.cholesky(Q).T)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(Q)
        kept = values >= np.finfo(float).eps * values[-1]
        return sp.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)


def penalty_parts(penalty: Penalty) -> list[Penalty]:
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
        return price(cover.entry) @ used + price(cover.costs) @ _touched_groups(cover, used, constraints)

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
