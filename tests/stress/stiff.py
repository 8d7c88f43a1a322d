"""Small problems at the edge of double precision and beyond: smoothness and condition numbers up to 1e20.

A proof is not owed here, but every claim must still be true.
"""

import numpy as np

from tests.stress import instances, losses, penalties
from tests.stress.budgets import draw_budget
from tests.stress.losses import Loss, pick
from tests.stress.referee import Referee, loss_matrix

BEYOND_PRECISION = "beyond-precision"
WAYS = {"solve": 8, "SupportBudget": 2, "mnp+sweep": 0.5, "mnp+fnnqp": 0.5, "solve_path": 0.5}


def _stiffness(random):
    return float(10.0 ** random.integers(9, 21) * random.choice([1.0, 3.0]) / 3)


def _denoising(random, n):
    loss = losses.denoising(random, n)
    loss.arguments["smoothness"] = loss.weights[loss.n :] = _stiffness(random)
    return loss


def _quadratic(random, n):
    """A stiff Laplacian plus a diagonal, or a dense matrix with a falling spectrum."""
    stiffness = _stiffness(random)
    if random.random() < 0.6:
        kind = "submodular"
        Q = stiffness * losses.laplacian(random, n, random.random() < 0.5, random.random() < 0.5)
        Q += np.diag(random.uniform(0.3, 1, n))
        p = -random.normal(1, 1, n)
    else:
        kind = "dense"
        basis = np.linalg.qr(random.normal(size=(n, n)))[0]
        Q = basis * stiffness ** -np.linspace(0, 1, n) @ basis.T
        Q = (Q + Q.T) / 2
        p = Q @ random.normal(size=n) + random.choice([0.0, 1e-7, 1.0]) * random.normal(size=n)
    arguments = {"Q": Q, "p": p, "constant": 0.0}
    # Rounding may have left such a Q singular or indefinite, and only a box then gives it a minimum.
    needs_box = stiffness > 1e13 or random.random() < 0.3
    return Loss("Quadratic", arguments, np.ones(n), [kind], sparse=random.random() < 0.3, needs_box=needs_box)


def _least_squares(random, n):
    D = random.normal(size=(n + 2, n))
    D[:, -1] = random.choice([-1.0, 1.0]) * D[:, 0] + _stiffness(random) ** -0.5 * random.normal(size=n + 2)
    b = D @ random.normal(size=n) + random.choice([1.0, 0.01]) * random.normal(size=n + 2)
    squares = {"rows": D, "target": b, "weights": np.ones(n + 2)}
    return Loss("LeastSquares", {"D": D, "b": b}, np.ones(n), ["near-duplicate"], **squares)


def draw(seed):
    random = np.random.default_rng([seed, 2])
    way = pick(random, WAYS)
    n = int(random.integers(2, 6))
    loss = pick(random, {_denoising: 5, _quadratic: 4, _least_squares: 1})(random, n)
    names = penalties.draw_names(random, loss, tiers=False, separable=False)
    bounds, lower, upper = instances.draw_box(random, loss, signs=not way.startswith("mnp"))
    referee = Referee(loss_matrix(loss), lower, upper, instances.breakpoints(lower, upper, None))
    kinds = [BEYOND_PRECISION, loss.name, *loss.kinds, bounds, *names]
    level = loss.level * 10 ** random.uniform(-3, 0.5)
    terms = [penalties.draw_term(random, name, loss, level, None, kinds) for name in names]
    instance = instances.Instance(way, loss, lower, upper, terms, kinds, referee, {"atol": 0.0, "rtol": 1e-8})
    if way == "SupportBudget":
        instance.budget = draw_budget(random, way, loss, kinds)
    if way == "solve_path":
        instance.extra["weights"] = None
    return instance
