"""Hard small instances, and their optima by enumeration, which shares no code with the solvers."""

from itertools import product

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import mixsubmod as ms

PENALTIES = ("cardinality", "weights", "range", "intervals", "groups", "sum", "custom")
SUBMODULAR = ("dense", "sparse", "chain")
BOUNDS = ("none", "caps", "signed", "box")


def random_matrix(random, n, shape, ties=False):
    """Barely definite, so that entries are strongly coupled."""
    if shape == "design":
        design = random.normal(size=(n + 2, n)) + random.normal(size=(n + 2, 1))
        return design.T @ design
    weights = random.integers(0, 3, (n, n)).astype(float) if ties else random.random((n, n))
    if shape == "sparse":
        weights *= random.random((n, n)) < 3 / n
    if shape in ("mixed", "mixed-chain"):
        weights *= random.choice([-1.0, 1.0], (n, n))
    weights = np.diag(np.diag(weights, 1), 1) if "chain" in shape else np.triu(weights, 1)
    weights += weights.T
    margin = 1.0 if ties else random.choice([0.02, 0.2, 1.0]) * (0.5 + random.random(n))
    return np.diag(np.abs(weights).sum(axis=1) + margin) - weights


def random_penalty(random, n, kind, weight):
    match kind:
        case "cardinality":
            return ms.Cardinality(weight)
        case "weights":
            return ms.Cardinality(weight * random.integers(0, 4, n))
        case "range":
            return ms.Range(weight / 4)
        case "intervals":
            return ms.Intervals(weight / 2)
        case "groups":
            groups = [random.choice(n, random.integers(1, min(n, 4) + 1), replace=False) for _ in range(n)]
            return ms.Groups(groups, weight / 2 * random.integers(0, 4, n))
        case "sum":
            parts = random.choice(["weights", "range", "intervals", "groups"], 2)
            return sum(random_penalty(random, n, part, weight / 2) for part in parts)
        case "custom":
            sizes = random.random(n)
            return ms.CustomPenalty(lambda mask: weight * np.sqrt(n * (sizes @ mask)))
        case "supermodular":
            return ms.CustomPenalty(lambda mask: weight * mask.sum() ** 2 / n)


def random_problem(seed, n, shape, penalty, bounds="none", unit=1.0, ties=False, spread=False):
    """With `spread`, columns differ in scale by up to 1e9."""
    random = np.random.default_rng(seed)
    Q = random_matrix(random, n, shape, ties)
    p = 2.0 * random.integers(-2, 2, n) if ties else random.normal(-0.5, 1.5, n)
    if bounds in ("signed", "box"):
        p += 1.0 if ties else 0.5
    pull = np.minimum(p, 0) if bounds in ("none", "caps") else p
    gain = 0.25 * pull @ np.linalg.solve(Q, pull) / n
    weight = float(random.choice([0.25, 0.5, 1.0])) * (1.0 if ties else gain * random.uniform(0.2, 1.5))
    reach = np.abs(np.linalg.solve(Q, pull)).max() / 2 + 0.1
    caps = random.choice([0.0, 0.5, 1.0, np.inf], (2, n), p=[0.1, 0.3, 0.3, 0.3]) * (
        1.0 if ties else reach / 2
    )
    lower = {"signed": np.full(n, -np.inf), "box": -caps[0]}.get(bounds, np.zeros(n))
    upper = caps[1] if bounds in ("caps", "box") else np.full(n, np.inf)
    scales = 10.0 ** random.uniform(-4.5, 4.5, n) if spread else np.ones(n)
    Q = unit * Q * scales * scales[:, None]
    loss = ms.Quadratic(sp.csr_array(Q) if shape == "sparse" or seed % 5 == 0 else Q, unit * p * scales, unit)
    return ms.Problem(loss, random_penalty(random, n, penalty, unit * weight), lower / scales, upper / scales)


def problems(shapes=SUBMODULAR, penalties=PENALTIES, bounds=("none", "caps"), largest=7):
    return st.builds(
        random_problem,
        seed=st.integers(0, 2**32),
        n=st.sampled_from(range(largest, 0, -1)),
        shape=st.sampled_from(shapes),
        penalty=st.sampled_from(penalties),
        bounds=st.sampled_from(bounds),
        unit=st.sampled_from([1.0, 1e-10, 1e10]),
        ties=st.booleans(),
        spread=st.booleans(),
    )


def least_loss(problem, mask):
    """H of the set, and its minimiser, by SciPy's bounded least squares. Q must be definite."""
    loss, x = problem.loss, np.zeros(problem.n)
    kept = np.flatnonzero(mask & (problem.lower < problem.upper))
    if len(kept):
        Q = (loss.Q.toarray() if sp.issparse(loss.Q) else loss.Q)[np.ix_(kept, kept)]
        scales = np.sqrt(Q.diagonal())
        factor = np.linalg.cholesky(Q / scales / scales[:, None])
        target = np.linalg.solve(factor, -0.5 * loss.p[kept] / scales)
        units = (np.abs(target).max() or 1.0) / scales
        box = problem.lower[kept] / units, problem.upper[kept] / units
        fit = lsq_linear(
            factor.T, target / (units[0] * scales[0]), box, method="bvls", tol=1e-14, max_iter=200
        )
        x[kept] = np.clip(fit.x * units, problem.lower[kept], problem.upper[kept])
    return loss.value(x), x


def all_sets(n):
    return [np.array(mask) for mask in product([False, True], repeat=n)]


def enumerated(problem):
    """The optimum, and the scale f(0) - min f of its tolerance."""
    sets = all_sets(problem.n)
    losses = [least_loss(problem, mask)[0] for mask in sets]
    optimum = min(loss + problem.penalty.value(mask) for loss, mask in zip(losses, sets, strict=True))
    return optimum, losses[0] - losses[-1] + 1e-6 * abs(losses[0])


def assert_sound(problem, result, optimum, scale):
    """Whatever a result claims is true."""
    assert result.cost == problem.cost(result.x)
    assert result.cost >= optimum - 1e-9 * scale
    assert result.lower_bound <= optimum + 1e-9 * scale
    assert all(
        step.lower_bound <= optimum + 1e-9 * scale <= step.cost + 2e-9 * scale for step in result.history
    )
    if result.status == "optimal":
        assert result.cost <= optimum + 2e-8 * scale
        assert result.gap <= 2e-8 * scale
