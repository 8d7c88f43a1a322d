"""Compare what the package claims with the referee's optimum. Each judge yields (verdict, evidence).

`rounding` is the referee's, plus the same multiple of eps times the charges.

- A cost must be the exact cost of the returned, feasible x, to within its rounding.
- A bound may exceed the optimum by no more than the last two bits of the optimum itself.
- `optimal` means that the exact cost is within atol + rtol · (cost - the least f) + rounding of the optimum.
  Here rounding counts for at most a tenth of the smallest charge, unless the package has warned.
"""

import numpy as np
from gmpy2 import mpfr

from tests.stress.budgets import SLACK
from tests.stress.calls import loss_at
from tests.stress.penalties import charge, smallest_charge
from tests.stress.referee import EPS, ROUNDING_MULTIPLE, Referee, loss_matrix, rounding

# A "tight bound" is false too, but by less than the rounding that should have been taken off it.
FAULTS = (
    FALSE_PROOF,
    FALSE_BOUND,
    TIGHT_BOUND,
    WRONG_COST,
    FALSE_UNBOUNDED,
    FORMS_DIFFER,
    POOR_STOP,
    CRASH,
) = (
    "false proof",
    "false bound",
    "tight bound",
    "wrong cost",
    "false unbounded",
    "forms differ",
    "poor stop",
    "crash",
)
UNPROVEN = "unproven"
# Without a proof, on a problem that may be beyond double precision.
UNDECIDED = "undecided"
_UNIT = ROUNDING_MULTIPLE * EPS


def _blocks(instance, x):
    return np.reshape(x, (instance.copies, -1)).tolist()


def _exact(instance, x, terms):
    """The cost of x, and its rounding."""
    cost = error = 0
    for block in _blocks(instance, x):
        paid = charge(terms, block)
        cost += instance.referee.value(block) + paid
        error += rounding(instance.loss, block) + _UNIT * paid
    return cost, error


def _optimum(instance, terms):
    best = instance.referee.optimum(terms, instance.budget)
    error = rounding(instance.loss, best.x) + _UNIT * charge(terms, best.x)
    return instance.copies * best.cost, instance.copies * error


def _is_feasible(instance, x):
    budget = instance.budget
    return all(
        instance.referee.inside(block) and (budget is None or budget.allows(block, SLACK + _UNIT))
        for block in _blocks(instance, x)
    )


def _point(instance, x, claimed):
    if not np.isfinite(x).all() or not _is_feasible(instance, x):
        yield WRONG_COST, f"x is not feasible: {np.ravel(x)}"
        return
    cost, error = _exact(instance, x, instance.terms)
    if not abs(claimed - cost) <= error:
        yield WRONG_COST, f"cost {claimed!r}, but x costs {float(cost)!r}"


def _bound(bound, optimum, error):
    # An optimum of exactly 0 comes out of the referee as rounding, far below `error`.
    if not bound <= optimum + 4 * EPS * abs(optimum) + 1e-60 * error + 1e-150:
        verdict = TIGHT_BOUND if bound <= optimum + error else FALSE_BOUND
        yield verdict, f"bound {float(bound)!r}, optimum {float(optimum)!r}, rounding {float(error):.3g}"


def _proof(instance, cost, optimum, error, warned, scale=None):
    if scale is None:
        scale = cost - instance.copies * instance.referee.least_loss.cost
    excess = cost - optimum - instance.options["atol"] - instance.options["rtol"] * max(scale, 0)
    if excess > min(error, smallest_charge(instance.terms) / 10):
        verdict = UNPROVEN if warned and excess <= error else FALSE_PROOF
        yield verdict, f"x costs {float(cost)!r}, optimum {float(optimum)!r}, rounding {float(error):.3g}"


def _open(instance, result):
    """A limit that was asked for, or a lift that is loose, is no failure to prove."""
    stopped = result.status == "iteration_limit" and "max_iterations" in instance.options
    loose = instance.way.startswith("lift") and "Denoising" not in instance.kinds and _is_coupled(instance)
    if "beyond-precision" in instance.kinds:
        yield UNDECIDED, f"{result.status}, gap {result.gap:.3g}"
    elif not stopped and not (loose and result.status == "feasible"):
        yield UNPROVEN, f"{result.status}, gap {result.gap:.3g}"


def _poor_stop(instance, result):
    """Stopped early on a convex problem, `auto` still owes a finite bound."""
    is_owed = instance.way == "solve" or instance.way.endswith("Budget")
    is_owed &= not {"non-convex", "beyond-precision"} & set(instance.kinds)
    if is_owed and result.lower_bound == -np.inf:
        yield POOR_STOP, f"{result.status}, with no bound"


def _is_coupled(instance):
    """Whether some coupling is positive."""
    return bool((np.triu(instance.referee.matrix[:-1, :-1], 1) > 0).any())


def must_take(instance):
    """Whether the way in is documented to take the problem, so that it may not refuse."""
    if "+" not in instance.way and instance.way != "miqp":
        return True
    definite = instance.referee.faces.rank == instance.loss.n and instance.referee.faces.least_pivot > 1e-10
    plain = definite and not {"CustomPenalty", "Tiers", "ConvexLoss"} & set(instance.kinds)
    return plain and (instance.way == "miqp" or not (_is_coupled(instance) or instance.lower.any()))


def judge_result(instance, result, warned):
    if result.x.shape != (
        instance.loss.shape if instance.copies == 1 else (instance.copies * instance.loss.n,)
    ):
        yield WRONG_COST, f"x has shape {result.x.shape}"
        return
    yield from _point(instance, result.x, result.cost)
    optimum, error = _optimum(instance, instance.terms)
    for verdict, evidence in _bound(
        np.max([-np.inf, *(e.lower_bound for e in result.history)]), optimum, error
    ):
        yield verdict, f"in the history: {evidence}"
    yield from _bound(result.lower_bound, optimum, error)
    if result.status != "optimal":
        yield from _poor_stop(instance, result)
        yield from _open(instance, result)
        return
    cost, own_error = _exact(instance, result.x, instance.terms)
    yield from _proof(instance, cost, optimum, max(error, own_error), warned)


def judge_path(instance, path, warned):
    """A piece is linear in μ and the optimum concave, so the path is furthest from it at a breakpoint."""
    weights = np.ones(instance.loss.n) if instance.extra["weights"] is None else instance.extra["weights"]
    points = [np.ravel(x) for x in path.points]
    if path.breakpoints[0] != 0 or (np.diff(path.breakpoints) < 0).any() or points[-1].any():
        yield WRONG_COST, f"the path does not run from μ = 0 to x = 0: {path.breakpoints}"
    for k, price in enumerate(path.breakpoints.tolist()):
        yield from _point(instance, points[k], float(path.costs[k]))
        terms = [*instance.terms, ("Cardinality", {"weight": price * weights})]
        optimum, error = _optimum(instance, terms)
        costs, errors = zip(*[_exact(instance, x, terms) for x in points[max(k - 1, 0) : k + 1]], strict=True)
        # A breakpoint is a difference of two costs, so it carries the rounding of both.
        error = max(error, sum(errors))
        yield from _bound(max(costs) - path.gap - error, optimum, 0)
        if path.status == "optimal":
            # Where the costs are large, μ itself cannot be written to within a charge.
            yield from _proof(instance, max(costs) - _UNIT * price * weights.sum(), optimum, error, warned)
    if path.status != "optimal":
        yield from _open(instance, path)


def _at(instance, theta):
    loss = loss_at(instance, np.asarray(theta, dtype=float))
    referee = Referee(loss_matrix(loss), instance.lower, instance.upper, instance.referee.breakpoints)
    return type(instance)(**vars(instance) | {"loss": loss, "referee": referee})


def _best_theta(instance):
    slopes, radius, region = (instance.extra[key] for key in ("slopes", "radius", "region"))
    if region == "Simplex":
        return radius * np.eye(len(slopes))[slopes.argmax()]
    if len(slopes) > 1:
        return radius * (np.sign(slopes) if region == "Box" else slopes / np.linalg.norm(slopes))
    low, high = -radius, radius
    for _ in range(60):
        middle = (low + high) / 2
        x = _at(instance, [middle]).referee.optimum(instance.terms, instance.budget).x
        slope = slopes[0] + instance.extra["coupling"] @ np.array(x, dtype=float)
        low, high = (middle, high) if slope > 2 * instance.extra["curvature"] * middle else (low, middle)
    return [low]


def judge_robust(instance, result, warned):
    """Each θ is rounded into the data, so both bounds are allowed their rounding."""
    here, best = _at(instance, result.theta), _at(instance, _best_theta(instance))
    yield from _point(here, result.x, result.cost)
    (value, error), (optimum, best_error) = _optimum(here, here.terms), _optimum(best, best.terms)
    extra, cost = instance.extra, _exact(here, result.x, here.terms)[0]
    span = extra["radius"] * np.abs(extra["slopes"]).sum()
    error, optimum = max(error, best_error) + _UNIT * span, max(optimum, value)
    yield from _bound(max(result.lower_bound, *(e.lower_bound for e in result.history)) - error, optimum, 0)
    yield from _bound(mpfr(-result.upper_bound) - error, -optimum, 0)
    if result.status != "optimal":
        yield from _open(instance, result)
        return
    centre = np.full(len(result.theta), extra["radius"] / len(result.theta) * (extra["region"] == "Simplex"))
    gained = optimum - _optimum(_at(instance, centre), instance.terms)[0]
    scale = here.referee.matrix[-1, -1] - here.referee.least_loss.cost + gained
    yield from _proof(here, max(optimum, cost), value, error, warned, scale)


def judge(instance, result, warned=False):
    judges = {"solve_path": judge_path, "solve_robust": judge_robust}
    return dict(judges.get(instance.way, judge_result)(instance, result, warned))
