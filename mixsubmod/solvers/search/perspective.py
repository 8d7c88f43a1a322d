"""The compiled perspective relaxation, which bounds a node of the search.

With Q = R + diag(d) and R semidefinite, x'Rx lies above its tangent at any point. What remains is
separate for each entry, once each group's cost is shared out among its members. So every point and
every sharing gives a true bound, and coordinate descent improves both.

Items are the entries, followed by the groups. Each is OPEN, PAID or BARRED.
"""

import numpy as np

from mixsubmod.runtime.compiled import kernel

OPEN, PAID, BARRED = 0, 1, -1


@kernel(inline=True)
def _gain(pull: float, curvature: float, lower: float, upper: float) -> float:
    t = min(max(pull / curvature, lower), upper)
    return t * (2.0 * pull - curvature * t)


@kernel
def settle(starts: np.ndarray, members: np.ndarray, state: np.ndarray) -> bool:
    """Bar the members of barred groups, and pay the groups of paid entries. False if these conflict."""
    n = len(state) - len(starts) + 1
    for group in range(len(starts) - 1):
        if state[n + group] == BARRED:
            for j in members[starts[group] : starts[group + 1]]:
                if state[j] == PAID:
                    return False
                state[j] = BARRED
    for group in range(len(starts) - 1):
        if state[n + group] == OPEN:
            strongest = BARRED
            for j in members[starts[group] : starts[group + 1]]:
                strongest = max(strongest, state[j])
            state[n + group] = strongest
    return True


@kernel(sums=True)
def relax(
    Q: np.ndarray,
    p: np.ndarray,
    d: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    costs: np.ndarray,
    state: np.ndarray,
    x: np.ndarray,
    shares: np.ndarray,
    cutoff: float,
    passes: int,
) -> tuple[float, np.ndarray]:
    """A bound for the node, and how far each item is in use, from 0 to 1.

    `x` and `shares` are improved in place. Items whose other choice would pass the cutoff are fixed.
    """
    n, groups = len(p), len(starts) - 1
    use, price, gain, pull = np.zeros(n + groups), np.zeros(n), np.zeros(n), np.zeros(n)
    slope, best, last, stale = -0.5 * p, -np.inf, -np.inf, True
    for j in range(n):
        if x[j] != 0:
            for k in range(n):
                slope[k] -= Q[j, k] * x[j]

    for turn in range(passes):
        if stale and not settle(starts, members, state):
            return np.inf, use
        stale, paid = False, 0.0
        for item in range(n + groups):
            paid += costs[item] if state[item] == PAID else 0.0

        # Shift each group's cost towards the members that gain most at the group's level of use.
        for group in range(groups):
            if state[n + group] == OPEN:
                total, level = 0.0, use[n + group]
                for place in range(starts[group], starts[group + 1]):
                    j = members[place]
                    if state[j] == BARRED:
                        shares[place] = 0.0
                        continue
                    if turn:
                        rest = (Q[j, j] - d[j]) * level
                        t = min(max(pull[j] / (d[j] + rest), lower[j]), upper[j])
                        shares[place] *= t * (2.0 * (pull[j] - rest * t) - d[j] * t) / price[j]
                    shares[place] += 1e-9 if turn else 1e-3 / (starts[group + 1] - starts[group])
                    total += shares[place]
                for place in range(starts[group], starts[group + 1]):
                    shares[place] /= total
        for j in range(n):
            price[j] = costs[j] if state[j] == OPEN else 0.0
        for group in range(groups):
            if state[n + group] == OPEN:
                for place in range(starts[group], starts[group + 1]):
                    price[members[place]] += costs[n + group] * shares[place]

        for j in range(n):
            pull[j], t, use[j] = slope[j] + Q[j, j] * x[j], 0.0, 0.0
            cap = upper[j] if pull[j] > 0 else -lower[j]
            if state[j] != BARRED and cap > 0:
                t, use[j] = min(abs(pull[j]) / Q[j, j], cap), 1.0
                if price[j] > 0:  # below the knee, the convex envelope of the entry's cost is linear
                    knee = min(np.sqrt(price[j] / d[j]), cap)
                    excess, rest = abs(pull[j]) - 0.5 * (d[j] * knee + price[j] / knee), Q[j, j] - d[j]
                    if excess < rest * knee:
                        t = max(excess, 0.0) / rest
                        use[j] = t / knee
            move = (t if pull[j] > 0 else -t) - x[j]
            if move != 0:
                x[j] += move
                for k in range(n):
                    slope[k] -= Q[j, k] * move

        bound, unsettled = paid, 0.0
        for j in range(n):
            if state[j] != BARRED:
                tangent_pull = slope[j] + d[j] * x[j]
                gain[j] = _gain(tangent_pull, d[j], lower[j], upper[j])
                bound += x[j] * (tangent_pull + 0.5 * p[j]) + min(price[j] - gain[j], 0.0)
                unsettled += max(gain[j] - price[j], 0.0)
                if use[j] > 0:
                    unsettled += use[j] * price[j] + x[j] * (d[j] * x[j] / use[j] - 2.0 * tangent_pull)
        best = max(best, bound)
        if best >= cutoff:
            return best, use

        room = cutoff - bound
        for group in range(groups):
            if state[n + group] == OPEN:
                level, if_paid, if_barred = 0.0, costs[n + group], 0.0
                for place in range(starts[group], starts[group + 1]):
                    j = members[place]
                    if state[j] != BARRED:
                        net = price[j] - gain[j]
                        if_paid += min(net - costs[n + group] * shares[place], 0.0) - min(net, 0.0)
                        if_barred -= min(net, 0.0)
                        level += shares[place] * use[j]
                use[n + group] = level
                if max(if_paid, if_barred) >= room:
                    state[n + group], stale = BARRED if if_paid >= room else PAID, True
        for j in range(n):
            if state[j] == OPEN and abs(price[j] - gain[j]) >= room:
                state[j], stale = BARRED if price[j] > gain[j] else PAID, True
        if turn and not stale and unsettled < 0.1 * room and abs(bound - last) < 0.01 * room:
            break
        last = bound
    return best if settle(starts, members, state) else np.inf, use
