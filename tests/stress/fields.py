"""`MarkovField` with each misfit and roughness, on series, trees, pictures and graphs.

The smallest instances are enumerated. On the others, each solver's point tests the others' bounds.
"""

import warnings
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.model.errors import MixsubmodWarning
from tests.stress import field_referee as referee
from tests.stress.budgets import draw_budget
from tests.stress.judge import FALSE_BOUND, FALSE_PROOF, POOR_STOP, UNDECIDED, UNPROVEN, WRONG_COST
from tests.stress.losses import pick
from tests.stress.penalties import draw_term
from tests.stress.routes import draw_route, following
from tests.stress.trial import Trial, verdict_on_error

_MOST_ENUMERATED = 6
# Costs are compared to this many roundings of the sizes of their terms.
_ROUNDING = 64 * np.finfo(float).eps
_RTOL = 1e-8
# Far more than a submodular instance needs. Unlike a time limit, this does not vary with load.
_MOST_ITERATIONS = 3000


class Instance(NamedTuple):
    field: referee.FieldData
    shape: tuple
    has_edges: bool
    terms: list
    budget: object
    kinds: list


def _grid_pairs(shape):
    places = np.arange(np.prod(shape)).reshape(shape[0], -1)
    ends = [(places[:-1], places[1:]), (places[:, :-1], places[:, 1:])]
    return np.concatenate([np.column_stack([tails.ravel(), heads.ravel()]) for tails, heads in ends])


def _draw_graph(random, kinds):
    """The shape, the edges and their weights."""
    layout = pick(random, {"series": 2, "tree": 2, "picture": 3, "graph": 3})
    is_small = random.random() < 0.7
    kinds += [layout, "enumerated" if is_small else "compared"]
    n = int(random.integers(1, _MOST_ENUMERATED) if is_small else random.integers(7, 15))
    if layout == "picture":
        shapes = [(2, 2), (2, 2), (2, 3), (3, 2)] if is_small else [(3, 3), (3, 4), (2, 7), (4, 4)]
        shape = shapes[random.integers(len(shapes))]
        return shape, _grid_pairs(shape), 1.0
    if layout == "series":
        return (n,), _grid_pairs((n,)), 1.0
    if layout == "tree":
        pairs = random.permutation(n)[
            [(random.integers(child), child) for child in range(1, n)] or np.zeros(0, int)
        ]
    else:
        pairs = np.argwhere(np.triu(random.random((n, n)) < min(0.8, 3.0 / n), 1))
    pairs = pairs.reshape(-1, 2)
    return (n,), pairs, 10 ** (random.choice([0, 0.5, 3]) * random.uniform(-1, 1, len(pairs)))


def _draw_samples(random, n, misfit, kinds):
    """The samples, the background, and the unit of both."""
    offset = pick(random, {0.0: 8, 1e3: 1, 1e6: 0.5})
    kinds += ["offset"] * bool(offset)
    if misfit == "poisson":
        background = 10 ** random.uniform(-2, 1, n if random.random() < 0.5 else 1) * np.ones(n)
        signal = random.exponential(4.0, n) * (random.random(n) < 0.6)
        return random.poisson(signal + background + offset).astype(float), background, 1.0
    y = random.normal(0.7, 1.0, n)
    if random.random() < 0.3:
        kinds.append("ties")
        y = np.round(2 * y) / 2
    unit = 2.0 ** random.integers(-40, 40) if random.random() < 0.3 else 1.0
    kinds += ["units"] * bool(unit != 1)
    return unit * (y + offset * (random.random(n) < 0.8)), np.zeros(n), unit


def _draw_bounds(random, n, unit, kinds):
    signs = pick(random, {"non-negative": 6, "signed": 3, "non-positive": 0.5, "mixed-signs": 1})
    kinds.append(signs)
    may_fall = random.random(n) < {"non-negative": 0, "mixed-signs": 0.5}.get(signs, 1)
    may_rise = random.random(n) < {"non-positive": 0, "mixed-signs": 0.8}.get(signs, 1)
    ends = np.full((2, n), np.inf)
    if random.random() < 0.3:
        kinds.append("bounds")
        ends = unit * random.choice([0.5, 1.0, 2.0, np.inf], (2, n if random.random() < 0.5 else 1))
    return np.where(may_fall, -ends[0], 0.0), np.where(may_rise, ends[1], 0.0)


def _draw_terms(random, loss, level, pairs, kinds):
    chances = {"Cardinality": 6, "Boundary": 4, "Groups": 1, "CustomPenalty": 0.5}
    if len(loss.shape) == 1:
        chances |= {"Intervals": 2, "Range": 1}
    names = [pick(random, chances) for _ in range(1 + (random.random() < 0.1))]
    kinds += sorted(set(names))
    return [
        _draw_boundary(random, loss, level, pairs)
        if name == "Boundary"
        else draw_term(random, name, loss, level, None, kinds)
        for name in names
    ]


def _draw_boundary(random, loss, level, pairs):
    weight, edge_weight = level * random.choice([0.0, 0.1, 0.5, 1.0], 2, p=[0.04, 0.26, 0.4, 0.3])
    edges = pairs if random.random() < 0.5 else None
    pairs = _grid_pairs(loss.shape) if edges is None else pairs
    return "Boundary", {"weight": weight, "edge_weight": edge_weight, "edges": edges, "pairs": pairs}


def draw(seed):
    random = np.random.default_rng([seed, 5])
    misfit = pick(random, dict.fromkeys(["squared", "absolute", "huber", "poisson"], 1))
    roughness = pick(random, {"squared": 1, "absolute": 1})
    kinds = [f"{misfit}/{roughness}"]
    shape, pairs, weights = _draw_graph(random, kinds)
    n = int(np.prod(shape))
    y, background, unit = _draw_samples(random, n, misfit, kinds)
    if random.random() < 0.3:
        kinds.append("gaps")
        y[(random.random(n) < 0.35) & (np.arange(n) != random.integers(n))] = np.nan

    level = unit if misfit == "absolute" else unit**2
    stiffness = pick(random, {"smooth": 8, "stiff": 1, "uncoupled": 0.3})
    kinds.append(stiffness)
    smoothness = {"smooth": 10 ** random.uniform(-1.5, 0.5), "stiff": 10 ** random.uniform(1, 5)}.get(
        stiffness, 0
    )
    smoothness = np.round(2 * smoothness) / 2 if "ties" in kinds else smoothness
    smoothness *= level / (unit**2 if roughness == "squared" else unit)
    delta = unit * random.choice([0.25, 1.345])
    bounds = _draw_bounds(random, n, unit, kinds)
    field = referee.FieldData(y, misfit, roughness, smoothness, background, delta, pairs, weights, *bounds)

    loss = SimpleNamespace(n=n, shape=shape, whole="ties" in kinds, intercept=False)
    terms = _draw_terms(random, loss, level * 2.0 ** random.integers(-4, 2), pairs, kinds)
    has_budget = n <= _MOST_ENUMERATED and random.random() < 0.15
    budget = draw_budget(random, "SupportBudget", loss, kinds) if has_budget else None
    return Instance(field, shape, kinds[1] in ("tree", "graph"), terms, budget, kinds)


def _penalty(name, given):
    if name == "CustomPenalty":
        return ms.CustomPenalty(lambda mask: float(given["by_count"][np.count_nonzero(mask)]))
    return getattr(ms, name)(**{key: value for key, value in given.items() if key != "pairs"})


def posed(instance):
    field, shape, n = instance.field, instance.shape, len(instance.field.y)
    edges = sp.csr_array((field.weights, field.pairs.T), shape=(n, n)) if instance.has_edges else None
    loss = ms.MarkovField(
        field.y.reshape(shape),
        field.smoothness,
        field.misfit,
        field.roughness,
        background=field.background if field.misfit == "poisson" else None,
        delta=field.delta,
        edges=edges,
        observed=~np.isnan(field.y).reshape(shape),
    )
    return ms.Problem(loss, sum(_penalty(*term) for term in instance.terms), field.lower, field.upper)


def _solve(instance, solver="auto", most=_MOST_ITERATIONS):
    problem, budget = posed(instance), instance.budget
    if budget is None:
        return ms.solve(problem, solver, max_iterations=most)
    return ms.solve_budget(problem, ms.SupportBudget(**budget.arguments), max_iterations=most)


def _is_submodular(instance):
    names = {name for name, _ in instance.terms}
    is_signed = instance.field.lower.any()
    return (
        not instance.budget and "CustomPenalty" not in names and (not is_signed or names == {"Cardinality"})
    )


def _cost(instance, x):
    """And its rounding."""
    loss, size = instance.field.loss(x)
    paid = referee.charge(instance.terms, x)
    return loss + paid, _ROUNDING * (size + paid)


def _is_feasible(instance, x):
    is_inside = (instance.field.lower <= x).all() and (x <= instance.field.upper).all()
    return is_inside and (instance.budget is None or instance.budget.allows(x.tolist()))


def _false_claims(instance, result, optimum, least_loss):
    x = result.x.ravel()
    cost, rounding = _cost(instance, x)
    if not _is_feasible(instance, x) or not abs(result.cost - cost) <= rounding:
        yield WRONG_COST, f"cost {result.cost!r}, but x costs {cost!r}: {x}"
    bound = max([result.lower_bound, *(record.lower_bound for record in result.history)])
    # Only the Poisson loss has a constant, which is rounded when it is added to a bound.
    slack = rounding if instance.field.misfit == "poisson" else rounding / 16
    if not bound <= optimum + slack:
        yield FALSE_BOUND, f"{result.method}: bound {bound!r}, optimum {optimum!r}"
    floats = _ROUNDING**2 * (1 + instance.field.smoothness) * (x @ x)
    if result.status == "optimal" and cost - optimum > _RTOL * (cost - least_loss) + 4 * rounding + floats:
        yield FALSE_PROOF, f"{result.method}: cost {cost!r}, optimum {optimum!r}"


def _verdicts(instance, results):
    field, n = instance.field, len(instance.field.y)
    points = [result.x.ravel() for result in results.values()]
    if n <= _MOST_ENUMERATED:
        points += list(referee.fits(field, referee.subsets(n)))
    else:
        free = ms.Problem(posed(instance).loss, ms.Cardinality(0.0), field.lower, field.upper)
        points.append(ms.solve(free, max_iterations=_MOST_ITERATIONS).x.ravel())
    optimum = min(_cost(instance, x)[0] for x in points if _is_feasible(instance, x))
    least_loss = min(field.loss(x)[0] for x in points)
    for result in results.values():
        yield from _false_claims(instance, result, optimum, least_loss)
    if results["stopped"].lower_bound == -np.inf:
        yield POOR_STOP, "no bound"
    result = results["auto"]
    if result.status != "optimal":
        is_hard = result.status == "iteration_limit" and not _is_submodular(instance)
        is_hard |= "offset" in instance.kinds and "tell the supports apart" in result.details.get(
            "unproven", ""
        )
        yield UNDECIDED if is_hard else UNPROVEN, f"{result.status}, gap {result.gap:.3g}"


def run_trial(seed, only=(), show=None):
    instance, route = draw(seed), draw_route(seed)
    way = "field" if instance.budget is None else f"field, {instance.budget.name}"
    if not set(only) <= {way, route, *instance.kinds}:
        return None
    show = show or (lambda stage: None)
    show(instance._asdict())
    try:
        with following(route), warnings.catch_warnings():
            warnings.simplefilter("ignore", MixsubmodWarning)
            results = {"auto": _solve(instance), "stopped": _solve(instance, most=1)}
            if _is_submodular(instance):
                results["stack"] = _solve(
                    instance, "mnp+fit" if seed % 8 else "pgd+fit", 50 if seed % 8 else 5
                )
        show(results)
        verdicts = dict(_verdicts(instance, results))
    except Exception as error:  # whatever goes wrong is a finding
        return Trial(seed, way, instance.kinds, route, "", verdict_on_error(error, show))
    return Trial(seed, way, instance.kinds, route, results["auto"].method, verdicts)
