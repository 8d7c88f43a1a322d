"""The minimum-norm-point method, compiled, on the set of steps that a small dense problem may take."""

import numpy as np

from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.screening.sparse.graph import inner_loop
from mixsubmod.solvers.screening.sparse.walk import SLOPE, STEPS_LEFT, X, commit, make_scratch, walk

# Every optimum takes a step, or refuses it; or it is tied, and taking it costs next to nothing.
UNKNOWN, TAKEN, REFUSED, TIED = range(4)
# The method starts again on a smaller problem once this share of its steps is decided.
_RESTART_SHARE = 0.3
_MAX_VERTICES = 400


@kernel
def minimize(
    Q: np.ndarray,
    start: np.ndarray,
    steps: np.ndarray,
    costs: np.ndarray,
    verdicts: np.ndarray,
    error: float,
    allowance: float,
    wanted: int,
    stop: np.ndarray,
) -> float:
    """Fill in the verdicts, given a bound on the `error` of any value. Returns what the tied steps cost.

    That is at most `allowance` times their charges. If only one verdict is `wanted`, the other is guessed
    once the best set stops improving, which is long before a proof. The wanted ones still hold.
    """
    count, scratch, steps, start = len(steps), make_scratch(len(Q)), steps.copy(), start.copy()
    active, walked = np.arange(count), np.empty(count, np.int64)
    point, changes, plain_error = np.empty(count), np.empty(count), error
    for e in range(count):
        slope, x = start[SLOPE, steps[e] // 2], start[X, steps[e] // 2]
        point[e] = costs[e] - slope * abs(slope) + x * x * (steps[e] % 2)
    while True:
        taken, left, usable = 0, 0, True
        for i in range(count):
            e = active[i]
            if verdicts[e] == TAKEN:
                walked[taken], taken = steps[e], taken + 1
            elif verdicts[e] == REFUSED:
                start[STEPS_LEFT, steps[e] // 2] -= 1
            else:
                active[left], point[left], left = e, point[i], left + 1
        if 0 < left < count:
            Q, start, usable = commit(Q, start, walked[:taken], scratch)
            for e in active[:left]:
                steps[e] = 2 * scratch.where[steps[e] // 2] + steps[e] % 2
        if not (left and usable):
            return 0.0

        count, room, held, decided = left, min(left + 2, _MAX_VERTICES), np.int64(0), 0
        vertices, factor, mix = np.empty((room, count)), np.empty((room, room)), np.empty((3, room))
        order, best, least, waited = np.arange(count), np.zeros(count, np.bool_), 0.0, 0
        for iteration in range(30 + 10 * count):
            for i in range(1, count):  # by insertion, since the order changes little
                moved, at = order[i], i
                while at and point[order[at - 1]] > point[moved]:
                    order[at], at = order[at - 1], at - 1
                order[at] = moved
            for i in range(count):
                walked[i] = steps[active[order[i]]]
            columns, pivots = walk(Q, start, walked[:count], changes, scratch)
            if stop[0] or columns < 0:
                return 0.0
            for i in range(pivots):  # a small pivot magnifies the rounding in all that follows
                weight = abs(scratch.weights[i])
                error = max(error, plain_error * max(weight, 1.0 / weight) / 16)
            for i in range(count):
                vertices[held, order[i]] = changes[i] = changes[i] + costs[active[order[i]]]
                if not iteration:
                    point[order[i]] = changes[i]
            value, size, waited = 0.0, 0, waited + 1
            for i in range(count):
                value += changes[i]
                if value < least - error:
                    least, size, waited = value, i + 1, 0
            for i in range(count if size else 0):
                best[order[i]] = i < size
            new, tied, slack = _judge(point, order, changes, active, costs, verdicts, error, allowance)
            decided += new
            if decided >= _RESTART_SHARE * count:
                break
            if tied:
                for e in order[:tied]:
                    verdicts[active[e]] = TAKEN if verdicts[active[e]] == TAKEN else TIED
                return slack
            if wanted and waited == 2 + count // 8:
                for i in range(count):
                    if best[i] != (wanted == TAKEN) and verdicts[active[i]] == UNKNOWN:
                        verdicts[active[i]], decided = TAKEN if best[i] else REFUSED, decided + 1
                if decided:
                    break
            held = _nearest_point(vertices, factor, mix, held, point)
            if not 0 < held < room:
                break
        if not decided:
            return 0.0


@inner_loop
def _judge(
    point: np.ndarray,
    order: np.ndarray,
    changes: np.ndarray,
    active: np.ndarray,
    costs: np.ndarray,
    verdicts: np.ndarray,
    error: float,
    allowance: float,
) -> tuple[int, int, float]:
    """Decide each step whose dual value exceeds the gap among the subsets, or supersets, of some prefix.

    Returns how many it decided, the longest prefix that is as good as optimal, and that prefix's gap.
    """
    count, decided, tied, slack = len(order), 0, 0, 0.0
    bound = value = below = above = charged = 0.0
    for i in range(count):
        bound += min(point[i], 0.0)
    least = np.inf
    for i in range(count):
        e, dual = active[order[i]], point[order[i]]
        least = min(least, value - above - bound)
        if dual > least + error and verdicts[e] == UNKNOWN:
            verdicts[e], decided = REFUSED, decided + 1
        value, charged = value + changes[i], charged + abs(costs[e])
        below, above = below + min(dual, 0.0), above + max(dual, 0.0)
        changes[i] = value - below
        if value - bound + error < allowance * charged:
            tied, slack = i + 1, max(value - bound, 0.0) + error
    least = np.inf
    for i in range(count - 1, -1, -1):
        e, least = active[order[i]], min(least, changes[i])
        if -point[order[i]] > least + error and verdicts[e] == UNKNOWN:
            verdicts[e], decided = TAKEN, decided + 1
    return decided, tied, slack


@inner_loop(sums=True, inline=False)
def _nearest_point(
    vertices: np.ndarray, factor: np.ndarray, mix: np.ndarray, held: int, point: np.ndarray
) -> int:
    """Wolfe's step: add vertex `held`, and move to the least norm. Returns how many stay; 0 if stuck.

    `factor` is the Cholesky factor of the vertices' products plus a constant, the `lift`.
    """
    n, weights, target, lift = vertices.shape[1], mix[0], mix[1], mix[2]
    if not held:
        lift[0] = 1e-300
        for k in range(n):
            lift[0] += vertices[0, k] ** 2 / n
    product = 0.0
    for i in range(held + 1):
        product = lift[0]
        for k in range(n):
            product += vertices[i, k] * vertices[held, k]
        rest = product
        for k in range(i):
            rest -= factor[i, k] * factor[held, k]
        if i == held and not rest > 1e-14 * product:
            return 0
        factor[held, i] = rest / factor[i, i] if i < held else np.sqrt(rest)
    weights[held], held = 0.0, held + 1
    while True:
        for i in range(held):
            rest = 1.0
            for k in range(i):
                rest -= factor[i, k] * target[k]
            target[i] = rest / factor[i, i]
        total = 0.0
        for i in range(held - 1, -1, -1):
            target[i] = solved = target[i] / factor[i, i]
            total += solved
            for k in range(i):
                target[k] -= factor[i, k] * solved
        share, leaving = 1.0, -1
        for i in range(held):
            target[i] /= total
            if target[i] < 0 and weights[i] <= share * (weights[i] - target[i]):
                share, leaving = weights[i] / (weights[i] - target[i]), i
        for i in range(held):
            weights[i] = max(weights[i] + share * (target[i] - weights[i]), 0.0)
        if leaving < 0:
            break
        held -= 1
        for i in range(leaving, held):
            weights[i] = weights[i + 1]
            for k in range(n):
                vertices[i, k] = vertices[i + 1, k]
            for k in range(i + 2):
                factor[i, k] = factor[i + 1, k]
        for i in range(leaving, held):
            radius = np.sqrt(factor[i, i] ** 2 + factor[i, i + 1] ** 2)
            cosine, sine = factor[i, i] / radius, factor[i, i + 1] / radius
            for k in range(i, held):
                a, b = factor[k, i], factor[k, i + 1]
                factor[k, i], factor[k, i + 1] = cosine * a + sine * b, cosine * b - sine * a
    total = 0.0
    for i in range(held):
        total += weights[i]
    if not total > 0:
        return 0
    for k in range(n):
        point[k] = 0.0
    for i in range(held):
        share = weights[i] / total
        for k in range(n):
            point[k] += share * vertices[i, k]
    return held
