"""Random penalties as (class name, arguments), and their values from the documented formulas."""

import numpy as np
from gmpy2 import mpfr

from tests.stress.losses import pick


def draw_groups(random, n, overlapping=False):
    """Some entries may be in no group."""
    count = int(random.integers(1, n + 1))
    if overlapping:
        return [sorted({int(i) for i in random.integers(n, size=3)}) for _ in range(count)]
    labels = random.integers(-(random.random() < 0.3), count, n)
    return [np.flatnonzero(labels == k).tolist() for k in range(count) if (labels == k).any()] or [[0]]


def draw_names(random, loss, tiers, separable):
    if separable:
        return ["Cardinality"]
    chances = {"Cardinality": 8, "Groups": 3, "CustomPenalty": 1}
    if len(loss.shape) == 1:
        chances |= {"Intervals": 2, "Range": 1.5}
    names = ["Tiers" if tiers else pick(random, chances)]
    return names + [pick(random, chances)] * (random.random() < 0.2)


def draw_thresholds(random, loss):
    """Groups, or None, and a row of thresholds for each."""
    groups = draw_groups(random, loss.n, random.random() < 0.3) if random.random() < 0.4 else None
    steps = np.array([[0.0], [1.0], [0.0, 1.0], [0.0, 0.5], [0.5, 2.0]][random.integers(5)])
    sizes = loss.units if groups is None else loss.units[[group[0] for group in groups]]
    return {"thresholds": np.outer(sizes, steps), "groups": groups}


def draw_term(random, name, loss, level, tiers, kinds):
    """No positive charge is under a quarter of `level`."""
    n = loss.n

    def charges(size):
        values = random.integers(1, 4, size) if loss.whole else 2 ** random.uniform(-2, 2, size)
        kept = random.random(size) >= random.choice([0.0, 0.0, 0.3])
        if not kept.all():
            kinds.append("zero-charges")
        return level * values * kept

    if name == "Cardinality":
        weight = charges(n) if random.random() < 0.5 else np.full(n, level * (random.random() > 0.04))
        if loss.intercept and random.random() < 0.8:
            weight[0] = 0.0
        return name, {"weight": weight if np.ptp(weight) else float(weight[0])}
    if name == "Groups":
        overlapping = random.random() < 0.4
        kinds.append("overlapping" if overlapping else "disjoint")
        groups = draw_groups(random, n, overlapping)
        return name, {"groups": groups, "costs": charges(len(groups))}
    if name == "Tiers":
        return name, tiers | {"fees": charges(tiers["thresholds"].shape)}
    if name == "CustomPenalty":
        # The square is monotone but not submodular.
        counts = np.arange(n + 1.0)
        by_count = [np.sqrt(counts), np.minimum(counts, 2), counts**2][pick(random, {0: 2, 1: 2, 2: 1})]
        return name, {"by_count": level * by_count}
    return name, {"weight": level}


def charge(terms, x):
    """g at x, a sequence of numbers of any precision."""
    support, total = [i for i, value in enumerate(x) if value], mpfr(0)
    for name, given in terms:
        if name == "Cardinality":
            weight = given["weight"]
            paid = [weight] * len(support) if isinstance(weight, float) else weight[support].tolist()
        elif name == "Intervals":
            paid = [given["weight"]] * (len(support) + sum(i - 1 not in support for i in support))
        elif name == "Range":
            count = len(x) - 1 + support[-1] - support[0] + len(support) if support else 0
            paid = [mpfr(given["weight"]) * count]
        elif name == "Groups":
            pairs = zip(given["groups"], given["costs"].tolist(), strict=True)
            paid = [cost for group, cost in pairs if any(x[i] for i in group)]
        elif name == "CustomPenalty":
            paid = [float(given["by_count"][len(support)])]
        else:
            peaks = [max(abs(x[i]) for i in group) for group in tier_groups(given, len(x))]
            rows = zip(peaks, given["thresholds"].tolist(), given["fees"].tolist(), strict=True)
            paid = [
                fee for peak, tops, fees in rows for top, fee in zip(tops, fees, strict=True) if peak > top
            ]
        total = sum(paid, total)
    return total


def tier_groups(tiers, n):
    return tiers["groups"] or [[i] for i in range(n)]


def smallest_charge(terms):
    """The least positive step of any term, or infinity."""
    steps = [
        np.diff(given[key]) if key == "by_count" else np.ravel(given[key])
        for _, given in terms
        for key in ("weight", "costs", "fees", "by_count")
        if key in given
    ]
    values = np.concatenate(steps)
    return float(values[values > 0].min(initial=np.inf))
