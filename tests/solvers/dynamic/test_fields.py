"""Fields on series and forests, against a search on a grid, `ConvexLoss` and exact arithmetic."""

from fractions import Fraction
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.dynamic.field import solve_field_series, solve_series
from mixsubmod.solvers.dynamic.obstacle import obstacle_extent
from mixsubmod.solvers.dynamic.terms import IN_SERIES, MISFITS, Edges, Misfits, compact
from mixsubmod.solvers.settings import changed_settings

PAIRS = list(product(("squared", "absolute", "huber", "poisson"), ("squared", "absolute")))
# It holds zero, the bounds, and samples with ties.
GRID = np.arange(-96, 129) / 16
DELTA = 0.5


def misfits_on(grid, misfit, y, background):
    """A row for each entry, by the textbook's formulas."""
    residuals = np.abs(grid - y[:, None])
    if misfit == "poisson":
        means = grid + background[:, None]
        with np.errstate(all="ignore"):
            logarithms = np.where(y[:, None] > 0, y[:, None] * np.log(means), 0.0)
        return np.where(means < 0, np.inf, means - logarithms)
    if misfit == "huber":
        return np.where(residuals <= DELTA, residuals**2 / 2, DELTA * (residuals - DELTA / 2))
    return residuals**2 / 2 if misfit == "squared" else residuals


def least_on_grid(own, parents, weights, roughness, run=0.0):
    """`own` holds each entry's terms on the grid. Parents come before their children."""
    steps = np.abs(GRID[:, None] - GRID) ** (2 if roughness == "squared" else 1)
    starts = run * np.outer(GRID == 0, GRID != 0)
    own = own.copy()
    for child in range(len(own) - 1, 0, -1):
        own[parents[child]] += (own[child] + weights[child] * steps + starts).min(axis=1)
    return (own[0] + run * (GRID != 0)).min()


class Case:
    """A field with gaps, bounds, signs, ties and edges of weight zero, on a series or a tree."""

    def __init__(self, seed, pair, is_tree, largest=25):
        random = np.random.default_rng(seed)
        self.misfit, self.roughness = pair
        n = int(random.integers(1, largest))
        self.y = np.clip(random.normal(0.5, 1.5, n) + np.cumsum(random.normal(0, 0.5, n)), -5, 7)
        if self.misfit == "poisson" or random.random() < 0.3:
            self.y = np.round(np.maximum(self.y, 0) if self.misfit == "poisson" else self.y)
        self.background = random.choice([1 / 16, 0.5, 2.0], n)
        self.observed = random.random(n) < random.choice([0.7, 1.0])
        self.parents = random.integers(0, np.maximum(np.arange(n), 1)) if is_tree else np.arange(n) - 1
        self.weights = random.choice([0.05, 0.5, 5.0]) * random.choice([0, 1, 1, 1, 1, 1, 2, 0.3], n)
        caps = random.choice([0.0, 0.5, 2.0, np.inf], (2, n), p=[0.1, 0.2, 0.3, 0.4])
        self.lower = [np.zeros(n), np.full(n, -np.inf), -caps[0]][random.integers(3)]
        self.upper = [np.full(n, np.inf), caps[1]][random.integers(2)]
        self.charges = random.choice([0.0, 0.1, 0.5]) * random.integers(0, 4, n)
        self.run = 0.0 if is_tree else random.choice([0.0, 0.25])
        self.names = random.permutation(n) if is_tree else np.arange(n)

    def own_terms(self):
        own = np.where(self.observed[:, None], misfits_on(GRID, self.misfit, self.y, self.background), 0.0)
        own += (self.charges + self.run)[:, None] * (GRID != 0)
        return np.where((self.lower[:, None] <= GRID) & (self.upper[:, None] >= GRID), own, np.inf)

    def problem(self, extra_penalty=None):
        n, places = len(self.y), np.argsort(self.names)
        edges = sp.csr_array((self.weights[1:], (self.names[1:], self.names[self.parents[1:]])), shape=(n, n))
        loss = ms.MarkovField(
            self.y[places],
            1.0,
            self.misfit,
            self.roughness,
            background=self.background[places] if self.misfit == "poisson" else None,
            delta=DELTA,
            edges=edges,
            observed=self.observed[places],
        )
        penalty = ms.Cardinality(self.charges[places]) + ms.Intervals(self.run)
        if not self.run:
            penalty = ms.Cardinality(self.charges[places])
        penalty = penalty + extra_penalty if extra_penalty else penalty
        return ms.Problem(loss, penalty, self.lower[places], self.upper[places])


def solved(problem, **options):
    """By the dynamic program alone."""
    with changed_settings({"proof.most_tries": 0, "proof.searched_entries": 0}):
        result = ms.solve(problem, **options)
    assert result.status == "optimal"
    assert result.method in ("chain", "tree")
    return result


@settings(max_examples=10 * settings().max_examples)
@given(st.integers(0, 2**32), st.sampled_from(PAIRS), st.booleans(), st.sampled_from([0, 2**26]))
def test_no_point_of_a_grid_is_better(seed, pair, is_tree, most_rules):
    case = Case(seed, pair, is_tree)
    with changed_settings({"dynamic.most_rules": most_rules}):
        result = solved(case.problem(), rtol=1e-10)
    best = least_on_grid(case.own_terms(), case.parents, case.weights, case.roughness, case.run)
    assert result.lower_bound <= best + 1e-12
    assert result.cost <= best + 1e-8


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("seed", range(4))
def test_range_against_every_span(pair, seed):
    case = Case(seed, pair, is_tree=False, largest=7)
    n, own = len(case.y), case.own_terms()
    best = own[:, GRID == 0].sum()
    for first in range(n):
        for last in range(first, n):
            is_inside = (first <= np.arange(n)) & (np.arange(n) <= last)
            within = np.where(is_inside[:, None] | (GRID == 0), own + 0.05 * (GRID != 0), np.inf)
            cost = least_on_grid(within, case.parents, case.weights, case.roughness, case.run)
            best = min(best, cost + 0.05 * (n - 1 + last - first))
    assert solved(case.problem(ms.Range(0.05))).cost <= best + 1e-7


@pytest.mark.parametrize(("misfit", "roughness"), PAIRS)
def test_against_convex_loss(misfit, roughness):
    y = np.array([0.0, 4.0, 3.0, 0.0, 1.0, 5.0])
    misfits = {
        "squared": lambda x: cp.sum_squares(x - y) / 2,
        "absolute": lambda x: cp.norm1(x - y),
        "huber": lambda x: cp.sum(cp.huber(x - y, DELTA)) / 2,
        "poisson": lambda x: cp.sum(x + 0.5) - y @ cp.log(x + 0.5),
    }
    rough = cp.sum_squares if roughness == "squared" else cp.norm1
    general = ms.ConvexLoss(lambda x: misfits[misfit](x) + 0.1 * rough(cp.diff(x)), len(y))
    field = ms.MarkovField(
        y, 0.1, misfit, roughness, background=0.5 if misfit == "poisson" else None, delta=DELTA
    )
    reference = ms.solve(ms.Problem(general, ms.Intervals(0.2)), rtol=1e-6)
    assert solved(ms.Problem(field, ms.Intervals(0.2))).cost == pytest.approx(reference.cost, abs=1e-5)


def exact_optimum(y, smoothness, charge):
    """Signed denoising under `Cardinality`, in fractions: the best way to cut the series into runs."""
    y, weight, n = [Fraction(sample) for sample in y], Fraction(smoothness), len(y)
    best = [Fraction(0)]  # of the entries before each zero, or before the end
    for end in range(n + 1):
        options = []
        for first in range(end + 1):
            # The run's cost is a x² - 2 b x + c, in its last entry.
            a, b = weight * (first > 0), 0
            c = best[first] + Fraction(charge) * (end - first)
            for entry in range(first, end):
                a, b, c = a + Fraction(1, 2), b + y[entry] / 2, c + y[entry] ** 2 / 2
                edge = weight * (entry < n - 1)
                a, b, c = a * edge / (a + edge), b * edge / (a + edge), c - b * b / (a + edge)
            options.append(c)
        best.append(min(options) + (y[end] ** 2 / 2 if end < n else 0))
    return best[-1]


@pytest.mark.parametrize("smoothness", [1e-12, 1.0, 1e4, 1e8, 1e14, 1e20])
@pytest.mark.parametrize("level", [0.0, 0.3, 1e4, -1e8])
def test_any_smoothness_and_level_against_fractions(smoothness, level):
    y = level + np.sin(np.arange(12))
    problem = ms.Problem(ms.Denoising(y, smoothness), ms.Cardinality(0.01), -np.inf)
    optimum = exact_optimum(y, smoothness, 0.01)
    result = ms.solve(problem)
    assert result.lower_bound <= optimum
    assert result.cost == pytest.approx(float(optimum), rel=1e-7)
    assert (result.status, result.method) == ("optimal", "chain")


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("smoothness", [1e14, 1e20])
@pytest.mark.parametrize("is_tree", [False, True])
def test_a_stiff_field_is_constant(pair, smoothness, is_tree):
    y = np.array([4.0, 6.0, 5.0, 5.0, 5.0, 5.0])
    poisson = {"background": 1.0} if pair[0] == "poisson" else {}
    edges = [(0, 1), (0, 2), (0, 3), (3, 4), (3, 5)] if is_tree else None
    loss = ms.MarkovField(y, smoothness, *pair, edges=edges, **poisson)
    for charge, level in [(0.001, 4.0 if poisson else 5.0), (20.0, 0.0)]:
        problem = ms.Problem(loss, ms.Cardinality(charge), upper=100)
        assert solved(problem).cost == pytest.approx(problem.cost(np.full(6, level)), abs=1e-8)


@pytest.mark.parametrize("penalty", [ms.Cardinality(0.001), ms.Intervals(0.001)])
def test_steep_pieces_far_away_take_no_digits(penalty):
    y = 1e7 + np.sin(np.arange(5))
    huber = solved(ms.Problem(ms.MarkovField(y, 0.001, "huber", delta=1000.0), penalty))
    assert huber.cost == pytest.approx(solved(ms.Problem(ms.Denoising(y, 0.001), penalty)).cost, rel=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_a_heavy_edge_beside_a_light_one_on_an_offset(seed):
    y = np.random.default_rng(seed).normal(0, 0.3, 40)
    edges = sp.diags_array(np.resize([1e3, 1e-7], 39), offsets=1)
    losses = (ms.MarkovField(level + y, 1.0, "absolute", edges=edges) for level in (10.0, 1e7))
    near, far = (solved(ms.Problem(loss, ms.Cardinality(0.01))).cost for loss in losses)
    assert far == pytest.approx(near, abs=1e-6)


@pytest.mark.parametrize("misfit", ["absolute", "huber", "poisson"])
def test_the_box_comes_down_after_a_spike(misfit):
    y = np.ones(5000)
    y[100] = 1e4
    misfits = Misfits(MISFITS[misfit], y, compact(1.0), compact(0.0), 1.0, compact(0.5))
    extent = obstacle_extent(misfits, Edges(len(y), IN_SERIES, False, compact(2.0), compact(1.0)), 1.0)
    field = ms.MarkovField(y, 2.0, misfit, delta=1.0, background=0.5 if misfit == "poisson" else None)
    assert field.gradient(extent).min() > -0.01
    assert extent[1000:].max() < 3


@pytest.mark.parametrize("pair", PAIRS)
def test_a_long_series_reads_the_same_backwards(pair):
    random = np.random.default_rng(0)
    y = random.poisson(1 + 6 * np.maximum(np.sin(np.arange(3000) / 9), 0)).astype(float)
    poisson = {"background": 1.0} if pair[0] == "poisson" else {}
    forwards, backwards = (
        solved(ms.Problem(ms.MarkovField(samples, 0.6, *pair, **poisson), ms.Intervals(0.5)))
        for samples in (y, y[::-1])
    )
    assert 0 < len(forwards.support) < len(y)
    assert forwards.cost == pytest.approx(backwards.cost, abs=1e-4)


@settings(max_examples=3 * settings().max_examples)
@given(st.integers(0, 2**32), st.sampled_from(PAIRS))
def test_a_series_with_linear_terms(seed, pair):
    case = Case(seed, pair, is_tree=False)
    case.lower, case.upper = np.maximum(case.lower, -5), np.minimum(case.upper, 7)
    linear = np.random.default_rng(seed).normal(0, 0.7, len(case.y))
    x, bound = solve_series(
        case.y,
        case.weights[1:],
        ChainCosts(case.charges + case.run, case.run),
        Clock(),
        misfit=case.misfit,
        roughness=case.roughness,
        weights=case.observed,
        linear=linear,
        lower=case.lower,
        upper=case.upper,
        background=case.background,
        delta=DELTA,
        accuracy=1e-10,
    )
    problem = case.problem()
    own = case.own_terms() + np.outer(linear, GRID)
    best = least_on_grid(own, case.parents, case.weights, case.roughness, case.run)
    assert bound + problem.baseline <= best + 1e-12
    assert bound + problem.baseline == pytest.approx(problem.cost(x) + linear @ x, abs=1e-8)


def test_a_series_that_falls_without_end_is_refused():
    with pytest.raises(InputError, match="finite bounds"):
        solve_series(np.ones(3), 1.0, ChainCosts(np.ones(3)), Clock(), misfit="absolute", linear=-2.0)


def test_the_entry_point_unwinds_at_the_deadline():
    with pytest.raises(LimitReached):
        solve_series(np.ones(3), 1.0, ChainCosts(np.ones(3)), Clock(0.0))


@pytest.mark.parametrize("misfit", ["squared", "poisson"])
def test_a_smooth_series_out_of_time_gets_a_good_point(misfit):
    y = np.random.default_rng(0).poisson(np.repeat([1.0, 4.0, 1.0], 150)).astype(float)
    options = {"background": 1.0} if misfit == "poisson" else {}
    loss = ms.MarkovField(y if options else y - 1, 100.0, misfit, **options)
    problem = ms.Problem(loss, ms.Intervals(0.2))
    monitor = Monitor(Clock(0.0))
    with changed_settings({"dynamic.most_blocks": 100}), pytest.raises(LimitReached):
        solve_field_series(problem, monitor, None)
    best = solved(problem).cost
    assert problem.cost(monitor.point) - best < 0.02 * (problem.cost_at_zero - best)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_iterations": 1}])
def test_a_limit_leaves_a_true_bound(pair, limit):
    problem = Case(3, pair, is_tree=False).problem()
    result = ms.solve(problem, **limit)
    assert -np.inf < result.lower_bound <= solved(problem).cost <= result.cost + 1e-7
