"""A plug-in that pairs a minimiser of its own, plain Frank-Wolfe, with one of the package's oracles."""

import numpy as np

import mixsubmod as ms


def frank_wolfe(problem, record, steps=100, oracle="fnnqp"):
    """Move towards the base polytope's point of least norm, whose negative entries are the best support."""
    F = ms.SetFunction(problem, oracle)
    dual = F.vertex(np.arange(F.n))
    best_support, least = np.zeros(F.n, dtype=bool), 0.0
    for _ in range(steps):
        order = np.argsort(dual, kind="stable")
        vertex = F.vertex(order)

        # Every prefix of the order is a candidate, and the vertex holds the differences of their values.
        changes = vertex[order].cumsum()
        if changes.min() < least:
            least = changes.min()
            best_support = np.isin(np.arange(F.n), order[: changes.argmin() + 1])
        record(F.point(best_support))

        direction = vertex - dual
        gap = least - np.minimum(dual, 0.0).sum()
        if gap <= 1e-8 * abs(least) or not direction.any():
            break
        dual += np.clip(-(dual @ direction) / (direction @ direction), 0.0, 1.0) * direction
    return F.point(best_support)
