"""Random subset problems under `Logistic`, `Poisson` and `Huber`, judged by a fit of every support.

The referee shares no code with the package. Its fits are points, so its optimum can only be too high: a
verdict against the solver is always sound. It fits the plain columns, before any change of units or offset.
"""

import traceback
import warnings
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.special import expit, xlogy

import mixsubmod as ms
from mixsubmod.model.budgets import GroupBudget
from mixsubmod.solvers.settings import changed_settings
from tests.stress.judge import CRASH, FALSE_BOUND, FALSE_PROOF, UNPROVEN, WRONG_COST
from tests.stress.trial import Trial

# Without good first points, the bounds alone must lead to the optimum.
_NO_LOCAL_SEARCH = {"search.lookahead": 0, "search.most_moves": 0}
ROUTES = {
    "default": {},
    "certificates alone": _NO_LOCAL_SEARCH,
    "one anchor": _NO_LOCAL_SEARCH | {"search.refit_loss": 1e9},
    "short certified leaps": _NO_LOCAL_SEARCH | {"search.certified_work": 1.0},
    "ridge relaxation": _NO_LOCAL_SEARCH | {"search.certified_entries": 0, "search.strong_ridge": 0.0},
    "forwards": {"search.certified_columns": 3, "search.certified_entries": 0, "search.always_fitted": 0},
}
_TOLERANCE = 1e-6


@dataclass
class Instance:
    family: str
    D: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    offset: np.ndarray
    intercept: bool
    ridge: float = 0.0
    delta: float = 1.345
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    units: np.ndarray | None = None  # the solver gets the columns (D + shifts) · units
    shifts: np.ndarray | None = None
    penalty: object = None
    budget: object = None
    kinds: list = field(default_factory=list)

    def rows(self, eta):
        """Each row's loss, slope and curvature."""
        if self.family == "logistic":
            sign = 1 - 2 * self.y
            return np.logaddexp(0, sign * eta), sign * expit(sign * eta), expit(eta) * expit(-eta)
        if self.family == "poisson":
            mean = np.exp(np.minimum(eta, 600))
            return mean - self.y * eta + xlogy(self.y, self.y) - self.y, mean - self.y, mean
        slope = np.clip(eta - self.y, -self.delta, self.delta)
        is_inside = np.abs(slope) < self.delta
        curvature = np.where(is_inside, 1.0, 1e-4 * self.delta / np.maximum(np.abs(eta - self.y), self.delta))
        return slope * (eta - self.y - slope / 2), slope, curvature

    def problem(self):
        D = (self.D + self.shifts) * self.units
        D = sp.csr_array(D) if "sparse" in self.kinds else D
        options = {"ridge": self.ridge, "weights": self.weights, "intercept": self.intercept}
        if self.family == "huber":
            loss = ms.Huber(D, self.y, delta=self.delta, **options)
        else:
            loss = (ms.Logistic if self.family == "logistic" else ms.Poisson)(
                D, self.y, offset=self.offset, **options
            )
        return ms.Problem(loss, self.penalty, self.lower / self.units, self.upper / self.units)


def _choose(random, kinds, **chances):
    name = random.choice(list(chances), p=np.array(list(chances.values())) / sum(chances.values()))
    if name != "plain":
        kinds.append(str(name).replace("_", "-"))
    return name


def _draw_design(random, kinds, rows, n):
    D = random.normal(size=(rows, n)) + random.choice([0, 1, 3]) * random.normal(size=(rows, 1))
    D /= D.std()
    match _choose(
        random, kinds, plain=4, dummies=2, rare_level=2, copies=1, near_copies=1, heavy_tails=1, idle=1
    ):
        case "dummies":
            D[:, :3] = np.eye(3)[random.integers(3, size=rows)]
        case "rare_level":
            D[:, 0] = np.arange(rows) < 2
            D[:, 1] = np.arange(rows) == rows - 1
        case "copies":
            D[:, 1] = -2 * D[:, 0]
        case "near_copies":
            D[:, 1] = D[:, 0] + 10.0 ** -random.integers(2, 6) * D[:, 1]
        case "heavy_tails":
            D = np.clip(D**3, -15, 15)
        case "idle":
            D[:, 0] = 0
            D[:, 2] = 1
    return D


def _draw_target(random, family, D):
    signal = D @ (random.normal(size=D.shape[1]) * (random.random(D.shape[1]) < 0.6))
    signal *= random.choice([0.3, 1, 3, 10]) / max(signal.std(), 1e-3)
    if family == "logistic":
        y = 1.0 * (random.random(len(D)) < expit(signal + random.choice([0, -2])))
        y[2:4] = 0, 1
    elif family == "poisson":
        y = random.poisson(np.exp(np.clip(signal / 2, -4, 4) + random.choice([-1, 0, 4]))) * random.choice(
            [1, 0.37]
        )
        y[2] += 1
    else:
        y = signal + random.standard_t(1.5, len(D))
    return y


def _draw_charges(random, instance, n):
    kinds = instance.kinds
    price = float(random.choice([0.05, 0.5, 2.0, 6.0]))
    groups = [[0, 1, 2], list(range(3, n - 1))] if n > 4 else [[0, 1]]
    alone = np.arange(n) > groups[-1][-1]
    instance.penalty = ms.Cardinality(price)
    chances = {
        "plain": 3,
        "forced": 2,
        "groups": 2,
        "overlapping": 1,
        "intervals": 1,
        "budget": 3,
        "group_budget": 1,
    }
    match _choose(random, kinds, **chances):
        case "forced":
            instance.penalty = ms.Cardinality(price * random.integers(3, size=n))
        case "groups":
            instance.penalty = ms.Groups(groups, price) + ms.Cardinality(price * alone)
        case "overlapping":
            instance.penalty = ms.Groups([[0, 1], [1, 2], [2, n - 1, 0]], price) + ms.Cardinality(price / 3)
        case "intervals":
            instance.penalty = ms.Intervals(price)
        case "budget":
            instance.penalty = ms.Cardinality(price * random.integers(2))
            weights = random.choice([0, 1, 1.5, 2], size=n) if random.random() < 0.4 else 1.0
            instance.budget = ms.SupportBudget(random.integers(n), weights)
        case "group_budget":
            instance.penalty = ms.Cardinality(0.0)
            instance.budget = GroupBudget(random.integers(1, 3), [*groups, *np.flatnonzero(alone)[:, None]])


def draw(seed):
    random = np.random.default_rng([seed, 26])
    kinds = []
    family = _choose(random, kinds, logistic=3, poisson=2, huber=2)
    rows = int(random.choice([5, 12, 30, 100]))
    n = int(random.integers(4, 7))
    D = _draw_design(random, kinds, rows, n)
    weights = (
        random.choice([0, 0.5, 1, 4], size=rows)
        if _choose(random, kinds, plain=2, weights=1) != "plain"
        else np.ones(rows)
    )
    weights[2:4] = 2
    has_offset = family != "huber" and _choose(random, kinds, plain=3, offset=1) != "plain"
    offset = has_offset * random.normal(size=rows)
    instance = Instance(
        family, D, _draw_target(random, family, D), weights, offset, random.random() < 0.7, kinds=kinds
    )
    instance.delta = float(random.choice([1.345, 1.345, 0.05, 30]))
    if _choose(random, kinds, plain=1, ridge=1) == "ridge":
        instance.ridge = float(random.choice([1e-8, 0.01, 0.5, 5]))

    instance.lower = np.full(n, -np.inf)
    instance.upper = np.full(n, np.inf)
    match _choose(random, kinds, plain=4, non_negative=2, mixed_signs=1, capped=1):
        case "non_negative":
            instance.lower[:] = 0
        case "mixed_signs":
            instance.lower[random.random(n) < 0.4] = 0
            instance.upper[random.random(n) < 0.3] = 0
        case "capped":
            instance.lower = -random.choice([0, 0.3, np.inf], size=n)
            instance.upper = random.choice([0.2, 1.0], size=n)

    instance.units = np.ones(n)
    instance.shifts = np.zeros(n)
    form = _choose(random, kinds, plain=4, sparse=1, mixed_units=1, shifted=1)
    if form == "mixed_units" and not instance.ridge:
        instance.units = 2.0 ** random.integers(-40, 40, size=n)
    if form == "shifted" and instance.intercept:
        instance.D = np.round(D * 2**20) / 2**20  # so that the shift is exact
        instance.shifts = 2.0 ** random.integers(0, 12, size=n)
    _draw_charges(random, instance, n)
    return instance


def least_loss(instance, support):
    """Infinite where the plain fit breaks a sign, since a smaller support then does as well."""
    A = np.column_stack([np.ones(len(instance.y)), instance.D])[:, np.append(instance.intercept, support)]
    ridges = np.append([0.0] * instance.intercept, np.full(support.sum(), instance.ridge))
    lower = np.append([-np.inf] * instance.intercept, instance.lower[support])
    upper = np.append([np.inf] * instance.intercept, instance.upper[support])

    def evaluate(x):
        losses, slopes, curvatures = (
            instance.weights * each for each in instance.rows(A @ x + instance.offset)
        )
        return losses.sum() + ridges @ x**2, slopes @ A + 2 * ridges * x, curvatures

    x = np.zeros(A.shape[1])
    value, gradient, curvatures = evaluate(x)
    for _ in range(60 if len(x) else 0):
        step = np.linalg.lstsq((A.T * curvatures) @ A + np.diag(2 * ridges), -gradient, rcond=1e-13)[0]
        if -gradient @ step < 1e-10:
            break
        length = 1.0
        while length > 1e-9 and not (moved := evaluate(x + length * step))[0] < value:
            length /= 3
        if length <= 1e-9:
            break
        x = x + length * step
        value, gradient, curvatures = moved
    if ((lower <= x) & (x <= upper)).all():
        return value
    if "capped" not in instance.kinds:
        return np.inf
    return minimize(lambda x: evaluate(x)[:2], 0 * x, jac=True, bounds=np.column_stack([lower, upper])).fun


def referee(instance):
    supports = (np.array(bits) for bits in product([False, True], repeat=instance.D.shape[1]))
    affordable = (
        support for support in supports if instance.budget is None or instance.budget.allows(support)
    )
    return min(least_loss(instance, support) + instance.penalty.value(support) for support in affordable)


def judge(instance, result, is_stopped_early):
    x = result.x * instance.units
    eta = instance.D @ x + (instance.shifts @ x + result.details["intercept"]) + instance.offset
    cost = instance.weights @ instance.rows(eta)[0] + instance.ridge * x @ x + instance.penalty.value(x != 0)
    is_feasible = ((instance.lower <= x) & (x <= instance.upper)).all()
    is_feasible &= instance.budget is None or instance.budget.allows(x)
    best = referee(instance)
    tolerance = _TOLERANCE * (1 + abs(best))
    verdicts = {}
    if not is_feasible or not abs(cost - result.cost) <= tolerance:
        verdicts[WRONG_COST] = (
            f"reported {result.cost:.10g} for a point of {cost:.10g}; feasible: {is_feasible}"
        )
    if result.status == "optimal" and result.cost > best + tolerance:
        verdicts[FALSE_PROOF] = f"proved {result.cost:.10g}, but {best:.10g} is attained"
    if not -np.inf < result.lower_bound <= best + 1e-3 * tolerance:
        verdicts[FALSE_BOUND] = f"bound {result.lower_bound:.12g}, and {best:.12g} is attained"
    if result.status != "optimal" and not is_stopped_early:
        verdicts[UNPROVEN] = f"{result.status}, gap {result.gap:.3g}"
    return verdicts


def run_trial(seed, only=(), show=None):
    """None if the instance lacks one of the ways or kinds in `only`. `show` is called with each stage."""
    instance = draw(seed)
    random = np.random.default_rng([seed, 27])
    route = str(random.choice(list(ROUTES)))
    limits = {"max_iterations": int(random.integers(1, 4))} if random.random() < 0.15 else {}
    way = "solve_budget" if instance.budget else "solve"
    show = show or (lambda stage: None)
    if not set(only) <= {way, route, *instance.kinds}:
        return None
    show(instance)
    with changed_settings(ROUTES[route]), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            problem = instance.problem()
            result = (
                ms.solve_budget(problem, instance.budget, **limits)
                if instance.budget
                else ms.solve(problem, **limits)
            )
        except Exception as error:  # whatever goes wrong is a finding
            show(traceback.format_exc())
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Trial(seed, way, instance.kinds, route, "", {CRASH: f"{error!r} in {place.name}"})
    show(vars(result))
    with np.errstate(all="ignore"):
        return Trial(seed, way, instance.kinds, route, result.method, judge(instance, result, bool(limits)))
