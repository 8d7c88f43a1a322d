"""The raw data of the benchmark. Making a `Problem` from it is part of what is timed."""

import numpy as np
import scipy.sparse as sp
from PIL import Image
from scipy.spatial import KDTree

import mixsubmod as ms
from mixsubmod.applications.denoising import paper_signal


def series(n, level=0.0):
    """The paper's 100-sample signal, repeated, with fresh noise."""
    return level + np.resize(paper_signal(100), n) + 0.1 * np.random.default_rng(0).standard_normal(n)


def two_bumps(n):
    return paper_signal(n) + 0.1 * np.random.default_rng(0).standard_normal(n)


def image(path):
    """Grey, from 0 to 1, less the median as its background."""
    grey = np.asarray(Image.open(path).convert("L")) / 255
    return grey - np.median(grey)


def noisy_tiles():
    """Six independent patches so near the threshold that pruning decides little of them."""
    y = 0.25 + 0.3 * np.random.default_rng(0).standard_normal((68, 102))
    y[::34] = y[:, ::34] = -50.0
    return y


def graph_denoising(n):
    """Q and p for blobs on scattered points, each tied to its four nearest neighbours."""
    random = np.random.default_rng(0)
    points = random.random((n, 2))
    neighbours = KDTree(points).query(points, 5)[1][:, 1:]
    links = sp.csr_array((np.ones(4 * n), (np.arange(n).repeat(4), neighbours.ravel())), shape=(n, n))
    links = links.maximum(links.T)
    distance = KDTree(random.random((n // 1000, 2))).query(points)[0] * np.sqrt(n)
    y = np.exp(-((distance / 4) ** 2)) + 0.1 * random.standard_normal(n)
    return sp.csr_array(sp.diags_array(0.5 + 0.8 * links.sum(axis=1)) - 0.8 * links), -y


def strongly_coupled(n, seed=0):
    """Q is dominant by 2%, and p has both signs. The weight is about what one entry gains."""
    random = np.random.default_rng(seed)
    links = np.triu(random.random((n, n)), 1)
    links += links.T
    Q, p = np.diag(1.02 * links.sum(axis=1)) - links, random.standard_normal(n)
    relaxed = ms.solve(ms.Problem(ms.Quadratic(Q, p), ms.Cardinality(0.0)))
    return Q, p, -relaxed.cost / n


def every_penalty(n, weight):
    random = np.random.default_rng(1)
    groups = [random.choice(n, 5, replace=False) for _ in range(n // 2)]
    return {
        "Cardinality": lambda: ms.Cardinality(0.8 * weight),
        "Intervals": lambda: ms.Intervals(0.64 * weight),
        "Range": lambda: ms.Range(0.35 * weight),
        "Groups": lambda: ms.Groups(groups, 2.0 * weight),
    }
