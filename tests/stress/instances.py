"""One instance from its seed alone: a way in, a loss, a box, a penalty and the stopping options."""

from dataclasses import dataclass, field

import numpy as np

from tests.stress import losses, penalties
from tests.stress.budgets import Budget, draw_budget
from tests.stress.losses import Loss, pick
from tests.stress.referee import Referee, loss_matrix, rounding

# The chance of each way in, in percent. Those that go through cvxpy are slow, and so are rare.
WAYS = {
    "solve": 48.0,
    "solve_path": 8.0,
    "SupportBudget": 14.0,
    "GroupBudget": 4.0,
    "ContinuousBudget": 5.0,
    "solve_robust": 1.0,
    "mnp+sweep": 7.0,
    "mnp+fnnqp": 6.0,
    "lift+mnp+sweep": 3.0,
    "lift+mnp+fnnqp": 3.0,
    "mnp+qp": 0.4,
    "lift+mnp+qp": 0.1,
    "mnp+sdp": 0.2,
    "miqp": 0.3,
}
_MOST_FACES = 1500
# The least relative singular value of independent columns, and the least relative eigenvalue of a definite Q.
_LEAST_SINGULAR_VALUE, _LEAST_EIGENVALUE = 1e-11, 5e-11


@dataclass
class Instance:
    """`copies` repeats the whole problem along a block diagonal. `extra` holds what only one way needs."""

    way: str
    loss: Loss
    lower: np.ndarray
    upper: np.ndarray
    terms: list
    kinds: list
    referee: Referee = field(repr=False)
    options: dict = field(default_factory=dict)
    budget: Budget | None = None
    copies: int = 1
    extra: dict = field(default_factory=dict)


def draw(seed):
    random = np.random.default_rng([seed, 0])
    way = pick(random, WAYS)
    while (instance := _attempt(random, way)) is None:
        pass
    return instance


def _draw_loss(random, way, n):
    if way == "solve_robust":
        return losses.quadratic(random, min(n, 3))
    submodular = way.startswith("mnp") and random.random() < 0.95
    chances = {"Quadratic": 36, "LeastSquares": 15 if "mnp" in way else 46, "Denoising": 18}
    chances["ConvexLoss"] = {"solve": 0.3, "SupportBudget": 0.1, "mnp+qp": 10}.get(way, 0)
    chances["non-convex"] = {"solve": 0.3, "SupportBudget": 0.1, "mnp+sdp": 70}.get(way, 0)
    name = pick(random, chances)
    if name == "LeastSquares":
        return losses.least_squares(random, n, submodular)
    if name == "Denoising":
        return losses.denoising(random, n)
    if name == "ConvexLoss":
        return losses.convex_loss(random, min(n, 4))
    convex = name == "Quadratic"
    return losses.quadratic(random, n if convex else min(n, 4), submodular, convex)


def draw_box(random, loss, signs):
    chances = {"non-negative": 4, "capped": 1.5}
    if signs:
        chances |= {"signed": 4, "box": 1, "mixed-bounds": 1.5}
    if loss.needs_box:
        chances = {kind: chance for kind, chance in chances.items() if kind in ("capped", "box")}
    kind, n = pick(random, chances), loss.n
    sizes = random.integers(1, 4, (2, n)) if loss.whole else 10 ** random.uniform(-1, 1, (2, n))
    below, above = sizes * loss.units * (1.0 if random.random() < 0.85 else 10.0 ** random.integers(2, 10))
    if kind == "mixed-bounds":
        below, above = (side * random.choice([0.0, 1.0, np.inf, np.inf], n) for side in (below, above))
    if kind in ("non-negative", "signed"):
        below, above = np.full((2, n), np.inf)
    if kind in ("non-negative", "capped"):
        below = np.zeros(n)
    if loss.intercept and random.random() < 0.8:
        above[0] = np.inf
    return kind, 0.0 - below, above


def breakpoints(lower, upper, tiers):
    points = [{0.0, low, high} for low, high in zip(lower.tolist(), upper.tolist(), strict=True)]
    if tiers:
        for group, row in zip(penalties.tier_groups(tiers, len(points)), tiers["thresholds"], strict=True):
            for i in group:
                points[i] |= {v for v in [*row.tolist(), *(-row).tolist()] if lower[i] < v < upper[i]}
    return [sorted(values - {np.inf, -np.inf}) for values in points]


def _is_fair(loss, faces):
    """Dependence must be exact, or distant enough for double precision to see that it is not there."""
    if "non-convex" in loss.kinds:
        return faces.least_pivot > _LEAST_EIGENVALUE
    if loss.rows is None:
        sizes = np.sqrt(loss.arguments["Q"].diagonal())
        sizes[sizes == 0] = 1.0
        scaled, least, least_pivot = loss.arguments["Q"] / np.outer(sizes, sizes), *[_LEAST_EIGENVALUE] * 2
    else:
        design = np.sqrt(loss.weights)[:, None] * loss.rows
        scaled = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        least, least_pivot = _LEAST_SINGULAR_VALUE, _LEAST_SINGULAR_VALUE**2
    values = np.linalg.svd(scaled, compute_uv=False)[: faces.rank]
    return faces.least_pivot > least_pivot and (values > least).all()


def _charge_level(random, loss, referee):
    """The loss's own level, or about what one entry gains; always far above the rounding of a good fit."""
    level = loss.level * (2.0 ** random.integers(-2, 2) if loss.whole else 10 ** random.uniform(-2.5, 0.7))
    least = referee.least_loss
    if random.random() < 0.35:
        only = np.eye(loss.n)[random.integers(loss.n)]
        without = referee.optimum([("Cardinality", {"weight": 1e150 * only})])
        factor = random.choice([1.0, 1 - 1e-6, 1 + 1e-6, 1 - 1e-3, 0.3, 0.1, 3.0])
        gain = float(without.cost - least.cost)
        level = gain * factor if gain > 1e-9 * loss.level else level
    return max(float(level), 400 * rounding(loss, least.x))


def _attempt(random, way):
    tiered = way in ("solve", "solve_path", "mnp+sweep", "mnp+fnnqp", "mnp+qp") and random.random() < 0.08
    many = way == "solve" and not tiered and random.random() < 0.005
    n = pick(random, {1: 0.3, 2: 1, 3: 2, 4: 3, 5: 3, 6: 3, 7: 2})
    loss = _draw_loss(random, way, min(n, 4) if tiered or many else n)
    many = many and loss.name in ("Quadratic", "LeastSquares") and "non-convex" not in loss.kinds
    names = penalties.draw_names(random, loss, tiered, separable=many)
    unsigned = way == "ContinuousBudget" or way.startswith("lift") or loss.name == "ConvexLoss"
    unsigned |= way.startswith("mnp") and names != ["Cardinality"]
    bounds, lower, upper = draw_box(random, loss, not unsigned)
    tiers = penalties.draw_thresholds(random, loss) if tiered else None
    points = breakpoints(lower, upper, tiers)
    if np.prod([len(values) + 1 for values in points]) > _MOST_FACES:
        return None
    referee = Referee(loss_matrix(loss), lower, upper, points)
    if not _is_fair(loss, referee.faces):
        return None
    kinds = [loss.name, *loss.kinds, *["sparse"] * loss.sparse, bounds, *names, *["sum"] * (len(names) > 1)]
    level = _charge_level(random, loss, referee)
    terms = [penalties.draw_term(random, name, loss, level, tiers, kinds) for name in names]
    instance = Instance(way, loss, lower, upper, terms, kinds, referee)
    if many:
        kinds.append("many-copies")
        instance.copies = int(random.choice([10, 30, 101]))
    if way.endswith("Budget"):
        instance.budget = draw_budget(random, way, loss, kinds)
    if way == "solve_path":
        instance.extra["weights"] = random.integers(1, 4, loss.n) / 2 if random.random() < 0.4 else None
    if way == "solve_robust":
        _add_parameters(random, instance)
    _add_options(random, instance, level)
    instance.kinds = list(dict.fromkeys(kinds))
    return instance


def _add_parameters(random, instance):
    """θ adds θ·slopes to the constant and, if it is one number, θ·coupling to p and -curvature·θ²."""
    loss, linear = instance.loss, random.random() < 0.4 or "singular" in instance.kinds
    instance.kinds.append("linear-in-theta" if linear else "coupled-theta")
    instance.extra = {
        "region": str(random.choice(["Box", "Ball", "Simplex"])) if linear else "Box",
        "radius": float(random.choice([1.0, 10.0])),
        "slopes": loss.level * random.normal(size=3 if linear else 1) / 10,
        "coupling": loss.level * random.normal(size=loss.n) / loss.units * (not linear),
        "curvature": 0.0 if linear else loss.level * float(random.choice([0.0, 0.5])),
    }
    if random.random() < 0.2:
        instance.budget = Budget("SupportBudget", {"limit": int(random.integers(1, loss.n + 1))})


def _add_options(random, instance, level):
    options, robust = instance.options, instance.way == "solve_robust"
    conic = instance.loss.name == "ConvexLoss" or "non-convex" in instance.kinds or instance.way == "miqp"
    options["rtol"] = (
        1e-4 if robust else 1e-6 if conic else pick(random, {1e-8: 17, 1e-10: 1, 1e-4: 1, 0.1: 1})
    )
    options["atol"] = level / 2 if random.random() < 0.03 else 0.0
    if instance.way != "solve_path" and random.random() < 0.08:
        instance.kinds.append("early-stop")
        options["max_iterations"] = int(random.integers(1, 4))
