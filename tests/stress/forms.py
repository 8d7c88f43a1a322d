"""A planted problem in several forms, which must agree, and stopped early, which must still be useful."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

import mixsubmod as ms
from tests.stress import planted as planted_problems
from tests.stress.judge import FALSE_BOUND, FALSE_PROOF, FORMS_DIFFER, POOR_STOP, UNPROVEN, WRONG_COST
from tests.stress.trial import Trial, verdict_on_error

# Costs are compared to this share of what the optimum gains.
_ACCURACY = 1e-7
# Far more nodes than a planted problem needs. Unlike a time limit, this does not vary with load.
_MOST_NODES = 3000
_MOST_DENSE = 1200


def _on_columns(problem, matrix, **vectors):
    """The problem in z, where x = matrix @ z."""
    if problem.D is not None:
        return replace(problem, D=problem.D @ matrix, **vectors)
    return replace(problem, Q=sp.csr_array(matrix.T @ problem.Q @ matrix), p=problem.p @ matrix, **vectors)


def _in_units(problem, units):
    ends = problem.lower / units, problem.upper / units
    box = {"lower": np.minimum(*ends), "upper": np.maximum(*ends)}
    return _on_columns(problem, sp.diags_array(units), x=problem.x / units, **box)


def permuted(random, problem):
    order = random.permutation(len(problem.x))
    vectors = {name: getattr(problem, name)[order] for name in ("charges", "lower", "upper", "x")}
    return _on_columns(problem, sp.eye_array(len(order), format="csr")[:, order], **vectors)


def flipped(random, problem):
    return _in_units(problem, random.choice([-1.0, 1.0], len(problem.x)))


def in_other_units(random, problem):
    """A ridge stays one only if all entries change alike."""
    n = len(problem.x)
    units = 10 ** random.uniform(-6, 6, n) if problem.D is None else np.full(n, 10 ** random.uniform(-25, 25))
    return replace(_in_units(problem, units), ridge=problem.ridge * units[0] ** 2)


def with_zero_columns(random, problem):
    n = len(problem.x)
    places = random.integers(n + 1, size=3)
    fills = {
        "charges": problem.charges.mean(),
        "lower": problem.lower.min(),
        "upper": problem.upper.max(),
        "x": 0,
    }
    vectors = {name: np.insert(getattr(problem, name), places, fill) for name, fill in fills.items()}
    kept = np.flatnonzero(np.insert(np.ones(n), places, 0))
    return _on_columns(problem, sp.eye_array(n + 3, format="csr")[kept], **vectors)


def with_unrelated_entry(random, problem):
    """It gains 1 at a charge of 2, so it is left out."""
    ends = {"charges": 2.0, "lower": problem.lower.min(), "upper": np.inf, "x": 0.0}
    vectors = {name: np.append(getattr(problem, name), end) for name, end in ends.items()}
    if problem.D is not None:
        D = sp.block_diag([problem.D, [[1.0]]], format="csr")
        return replace(
            problem, D=D if sp.issparse(problem.D) else D.toarray(), b=np.append(problem.b, 1.0), **vectors
        )
    Q = sp.block_diag([problem.Q, [[1.0]]], format="csr")
    return replace(problem, Q=sp.csr_array(Q), p=np.append(problem.p, -2.0), **vectors)


def stored_otherwise(random, problem):
    if problem.D is not None:
        return replace(problem, D=sp.csr_array(problem.D))
    return replace(problem, Q=problem.Q.toarray()) if len(problem.x) <= _MOST_DENSE else problem


CHANGES = (permuted, flipped, in_other_units, with_zero_columns, with_unrelated_entry, stored_otherwise)


def _solve(problem, **options):
    if problem.D is None:
        loss = ms.Quadratic(problem.Q, problem.p)
    else:
        loss = ms.LeastSquares(problem.D, problem.b, problem.ridge)
    posed = ms.Problem(loss, ms.Cardinality(problem.charges), problem.lower, problem.upper)
    if problem.budget is None:
        return ms.solve(posed, **options)
    return ms.solve_budget(posed, ms.SupportBudget(problem.budget), **options)


def _slack(problem):
    return _ACCURACY * (problem.loss(0 * problem.x) - problem.loss(problem.x) + problem.charges.mean())


def _false_claims(problem, result):
    optimum, slack, x = problem.cost(problem.x), _slack(problem), result.x
    is_feasible = (problem.lower <= x).all() and (x <= problem.upper).all()
    is_feasible &= problem.budget is None or np.count_nonzero(x) <= problem.budget
    if not is_feasible or abs(result.cost - problem.cost(x)) > slack or result.cost < optimum - slack:
        yield WRONG_COST, f"cost {result.cost!r}, x costs {problem.cost(x)!r}, optimum {optimum!r}"
    bound = max(record.lower_bound for record in result.history)
    if not bound <= optimum + 1e-3 * slack:
        yield FALSE_BOUND, f"bound {bound!r}, optimum {optimum!r}"
    if result.status == "optimal" and result.cost > optimum + slack:
        yield FALSE_PROOF, f"cost {result.cost!r}, optimum {optimum!r}"


def _plain_heuristic(problem):
    """The cost of a thresholded fit with a refit, or of x = 0 where that is not simple to make."""
    n = len(problem.x)
    if problem.D is not None or "singular-blocks" in problem.kinds or problem.lower.any() == 0:
        return problem.cost(np.zeros(n))
    worth = planted_problems.fit_on(problem, np.ones(n, dtype=bool)) ** 2 * problem.Q.diagonal()
    support = worth > problem.charges
    support[np.argsort(-worth * support)[problem.budget :]] &= problem.budget is None
    return problem.cost(planted_problems.fit_on(problem, support))


def _poor_stop(problem, result):
    plain = _plain_heuristic(problem)
    is_idle = problem.x.any() and not result.x.any()
    if result.lower_bound == -np.inf or is_idle or result.cost > plain + _slack(problem):
        yield (
            POOR_STOP,
            f"cost {result.cost!r} and bound {result.lower_bound!r}; a plain heuristic has {plain!r}",
        )


def _verdicts(problem, other, first, show):
    second, stopped = _solve(other, max_iterations=_MOST_NODES), _solve(problem, max_iterations=1)
    for posed, result in ((problem, first), (other, second), (problem, stopped)):
        show(result)
        yield from _false_claims(posed, result)
    yield from _poor_stop(problem, stopped)
    # Where no exact method applies, the heuristics' bound may close the gap in one choice of units alone.
    is_luck = "heuristics" in (first.method, second.method) and abs(first.cost - second.cost) <= _slack(
        problem
    )
    if (first.status == "optimal") != (second.status == "optimal") and not is_luck:
        yield FORMS_DIFFER, f"{first.status} by {first.method}, but {second.status} by {second.method}"
    elif first.status != "optimal" or second.status != "optimal":
        yield UNPROVEN, f"gaps of {first.gap:.3g} and {second.gap:.3g}"


def run_trial(seed, only=(), show=None):
    random = np.random.default_rng([seed, 3])
    other = problem = planted_problems.draw(random)
    changes = [CHANGES[k] for k in np.sort(random.choice(len(CHANGES), 2, replace=False))]
    kinds = [*problem.kinds, *(change.__name__ for change in changes)]
    if not set(only) <= {"planted", *kinds}:
        return None
    for change in changes:
        other = change(random, other)
    show = show or (lambda stage: None)
    show(f"{len(problem.x)} entries: {' '.join(kinds)}")
    try:
        first = _solve(problem, max_iterations=_MOST_NODES)
        verdicts = dict(_verdicts(problem, other, first, show))
    except Exception as error:  # whatever goes wrong is a finding
        return Trial(seed, "planted", kinds, "default", "", verdict_on_error(error, show))
    return Trial(seed, "planted", kinds, "default", first.method, verdicts)
