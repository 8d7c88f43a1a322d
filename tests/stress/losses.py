"""Random losses as plain arrays, with the features that strain floating point."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag


@dataclass
class Loss:
    """Either Σ weights_i (rows·x - target)_i², or x'Qx + p'x + constant.

    `arguments` are what the package's class `name` gets. `units` is each entry's natural size, and `level`
    that of a charge. `intercept` says that entry 0 absorbs an offset, and is meant to be free.
    """

    name: str
    arguments: dict
    units: np.ndarray
    kinds: list
    level: float = 1.0
    sparse: bool = False
    intercept: bool = False
    needs_box: bool = False
    whole: bool = False
    shape: tuple = field(default=())
    rows: np.ndarray | None = None
    target: np.ndarray | None = None
    weights: np.ndarray | None = None

    def __post_init__(self):
        self.n = len(self.units)
        self.shape = self.shape or (self.n,)


def pick(random, chances):
    """A key of `chances`, in proportion to its value."""
    totals = np.cumsum(list(chances.values()))
    return list(chances)[np.searchsorted(totals, random.random() * totals[-1])]


def _units(random, n, kinds, exact):
    """Powers of two keep ties and dependence exact."""
    if random.random() > 0.3:
        return np.ones(n)
    kinds.append("units")
    exponents = random.choice([-9.0, 0.0, 9.0], n) if random.random() < 0.4 else random.uniform(-9, 9, n)
    return 2.0 ** np.trunc(exponents * np.log2(10)) if exact else 10.0**exponents


def _offset(random):
    return float(random.choice([1e4, 1e6, 1.7e9, 2e9, np.round(10 ** random.uniform(3, 9.3))]))


def _numbers(random, size, whole):
    return random.integers(-3, 4, size).astype(float) if whole else random.normal(size=size)


def laplacian(random, n, whole, chain):
    edges = random.integers(0, 4, (n, n)) if whole else random.random((n, n)) * (random.random((n, n)) < 0.7)
    edges = np.triu(edges, 1).astype(float)
    edges = np.tril(edges, 1) if chain else edges
    edges += edges.T
    return np.diag(edges.sum(axis=1)) - edges


def quadratic(random, n, submodular=False, convex=True):
    forms = {"submodular": 3, "tridiagonal": 2, "diagonal": 0.4}
    form = pick(random, forms if submodular else forms | {"mixed-signs": 2, "dense": 2})
    margin = pick(random, {"definite": 5, "nearly-singular": 3, "singular": 2}) if convex else "non-convex"
    whole = margin == "singular" or random.random() < 0.3
    copies = int(random.integers(2, n // 2 + 1)) if n >= 4 and random.random() < 0.15 else 1
    size = n // copies
    if form == "dense":
        factor = _numbers(random, (size + 1 if margin == "definite" else max(size - 2, 1), size), whole)
        Q = factor.T @ factor
    else:
        Q = laplacian(random, size, whole, form == "tridiagonal") * (form != "diagonal")
        if form == "mixed-signs" or (form == "tridiagonal" and not submodular and random.random() < 0.4):
            signs = np.triu(random.choice([-1.0, 1.0], (size, size)), 1)
            Q *= signs + signs.T + np.eye(size)
    # In the range of Q, p leaves a singular loss bounded.
    in_range = random.random() < {"singular": 0.7, "nearly-singular": 0.3}.get(margin, 0)
    p = Q @ _numbers(random, size, whole) if in_range else _numbers(random, size, whole) - random.integers(2)
    if margin == "definite":
        Q += np.diag(random.integers(1, 3, size) if whole else 10 ** random.uniform(-2, 0.5, size))
    elif margin == "nearly-singular":
        Q += 10.0 ** -random.integers(4, 10) * np.eye(size)
    elif margin == "non-convex":
        Q -= np.eye(size)
    Q, p, n = block_diag(*[(Q + Q.T) / 2] * copies), np.tile(p, copies), size * copies
    kinds = [form, margin] + ["ties"] * whole + ["copies"] * (copies > 1)
    scales = _units(random, n, kinds, whole)
    level = 2.0 ** random.integers(-30, 30) if random.random() < 0.15 else 1.0
    constant = level * float(random.choice([0.0, 0.0, 0.0, 1.0, -7.5, 1e4, 2e9]))
    arguments = {"Q": level * Q * np.outer(scales, scales), "p": level * p * scales, "constant": constant}
    needs_box = not convex or (margin == "singular" and not in_range)
    sparse = random.random() < 0.3
    return Loss("Quadratic", arguments, 1 / scales, kinds, level, sparse, needs_box=needs_box, whole=whole)


def least_squares(random, n, submodular=False):
    wide = n > 1 and not submodular and random.random() < 0.25
    m = int(random.integers(1, n) if wide else random.integers(n, 2 * n + 4))
    whole, sparse = random.random() < 0.2, random.random() < 0.2
    kinds = ["wide" if wide else "tall"] + ["ties"] * whole
    D = _numbers(random, (m, n), whole)
    if submodular:
        edges = [np.eye(n)[i] - np.eye(n)[j] for i, j in random.integers(n, size=(m, 2))]
        D = np.vstack([np.eye(n) * 10.0 ** -random.integers(0, 5), *edges])
        m = len(D)
    elif sparse:
        D *= random.random((m, n)) < 0.6
    elif random.random() < 0.4:
        D = random.choice([np.abs, lambda D: D.cumsum(axis=1)])(D)
    noise = 1.0 if whole else random.choice([1.0, 0.3, 0.3, 0.01, 0.0])
    b = D @ (_numbers(random, n, whole) * (random.random(n) < 0.6)) + noise * _numbers(random, m, whole)
    if n >= 4 and random.random() < 0.08:
        kinds.append("copies")
        D, b = block_diag(*[D[:, : n // 2]] * 2), np.tile(b, 2)
        m, n = D.shape
    offset = pick(random, {None: 6, "mean": 2, "timestamps": 1, "dominant-column": 1})
    if submodular or n < 2:
        offset = None
    if offset:
        kinds += ["offset", offset]
        size = _offset(random)
        if offset != "dominant-column":
            D[:, 0] = 1.0
        if offset == "timestamps":
            D[:, 1] = size + np.cumsum(random.integers(1, 100, m))
        b = b + (D[:, 1] if offset == "timestamps" else size * D[:, 0])
    twins = pick(random, {None: 6, "near-duplicate": 1.5, "opposed": 1.5, "duplicate": 1})
    if twins and n > 1 and not submodular:
        kinds.append(twins)
        for _ in range(1 + (n > 4 and random.random() < 0.3)):
            first, second = np.sort(random.choice(n, 2, replace=False))
            sign = {"near-duplicate": 1.0, "opposed": -1.0, "duplicate": random.choice([1.0, -1.0, 2.0])}
            distance = 0.0 if twins == "duplicate" else 10.0 ** -random.integers(3, 9)
            apart = distance * np.abs(D[:, first]).max() * random.normal(size=m)
            D[:, second] = sign[twins] * D[:, first] + apart
    scales = _units(random, n, kinds, whole or twins == "duplicate")
    height = 2.0 ** random.integers(-20, 20) if random.random() < 0.15 else 1.0
    arguments, weights = {"D": D * scales, "b": b * height}, np.ones(m)
    rows, target = arguments["D"], arguments["b"]
    if random.random() < 0.15:
        kinds.append("weights")
        weights = random.integers(0, 4, m) * (1.0 if whole else 10 ** random.uniform(-2, 2, m))
        arguments["weights"] = weights
    if random.random() < 0.25:
        kinds.append("ridge")
        arguments["ridge"] = 1.0 if whole else 10 ** random.uniform(-6, 1)
        rows, target = np.vstack([rows, np.eye(n)]), np.pad(target, (0, n))
        weights = np.append(weights, np.full(n, arguments["ridge"]))
    squares = {"rows": rows, "target": target, "weights": weights, "whole": whole}
    return Loss("LeastSquares", arguments, height / scales, kinds, height**2, sparse, bool(offset), **squares)


def denoising(random, n, image=True):
    shape = (2, n // 2) if image and n >= 4 and random.random() < 0.4 else (n,)
    shape = shape[::-1] if random.random() < 0.5 else shape
    n, whole = int(np.prod(shape)), random.random() < 0.25
    kinds = ["image" if len(shape) == 2 else "series"] + ["ties"] * whole
    y = _numbers(random, n, whole) + 2.0 * (random.random(n) < 0.4)
    smoothness = float(random.choice([0.0, 0.25, 0.5, 1.0] if whole else [0.0, 0.1, 0.8, 20.0, 1e4, 1e8]))
    if random.random() < 0.3:
        kinds.append("offset")
        y += _offset(random) * (random.random(n) < random.choice([0.3, 1.0]))
    height = 1.0
    if random.random() < 0.2:
        kinds.append("units")
        height = 2.0 ** random.integers(-30, 30)
    arguments, observed = {"y": height * y.reshape(shape), "smoothness": smoothness}, np.ones(n, dtype=bool)
    if random.random() < 0.3:
        kinds.append("observed")
        observed = random.random(n) < 0.7
        arguments["observed"] = observed.reshape(shape)
        arguments["y"] = np.where(arguments["observed"], arguments["y"], np.nan)
    grid = np.eye(n).reshape(*shape, n)
    steps = np.vstack([np.diff(grid, axis=axis).reshape(-1, n) for axis in range(len(shape))])
    squares = {
        "rows": np.vstack([np.eye(n), steps]),
        "target": np.pad(height * y * observed, (0, len(steps))),
        "weights": np.append(0.5 * observed, np.full(len(steps), smoothness)),
    }
    return Loss(
        "Denoising", arguments, np.full(n, height), kinds, height**2, whole=whole, shape=shape, **squares
    )


def convex_loss(random, n):
    """‖Dx - b‖² + slope · ‖x‖₁ as a cvxpy expression. On x >= 0, the referee sees it as a quadratic."""
    D = np.vstack([np.eye(n), random.integers(2) * np.diff(np.eye(n), axis=0)])
    b, slope = np.pad(random.integers(-8, 24, n) / 8, (0, n - 1)), random.integers(3) / 4
    expanded = {"Q": D.T @ D, "p": slope - 2 * D.T @ b, "constant": float(b @ b)}
    return Loss("ConvexLoss", {"D": D, "b": b, "slope": slope} | expanded, np.ones(n), [])
