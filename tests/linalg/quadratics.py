"""Small quadratics, and their minima on a box by trying every face of it."""

from itertools import product

import numpy as np


def laplacian(random, n, margin, density=1.0):
    """No positive coupling, and rows that sum to `margin`. A chain keeps it connected."""
    links = np.triu(random.random((n, n)) * (random.random((n, n)) < density), 1) + 0.1 * np.eye(n, k=1)
    links += links.T
    return np.diag(links.sum(axis=1) + margin) - links


def random_box(random, n, finite=False):
    sizes = [0.0, 0.3, 1.0, 3.0] + [np.inf] * (not finite)
    return -random.choice(sizes, n), random.choice(sizes, n)


def least_on_box(Q, p, lower, upper):
    best = np.inf
    for sides in map(np.array, product((-1, 0, 1), repeat=len(p))):
        x = np.where(sides < 0, lower, np.where(sides > 0, upper, 0.0))
        if np.isinf(x).any():
            continue
        free = sides == 0
        x[free] = np.linalg.lstsq(Q[np.ix_(free, free)], (-0.5 * p - Q @ x)[free], rcond=1e-12)[0]
        if (lower - 1e-12 <= x).all() and (x <= upper + 1e-12).all():
            best = min(best, x @ (Q @ x + p))
    return best
