"""Problems of 30 to 3,000 entries with a known optimum, which reach routes at their real thresholds."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from tests.stress.losses import pick


@dataclass(frozen=True)
class Planted:
    """x'Qx + p'x, or ‖Dx - b‖² + ridge ‖x‖², with a charge for each entry. `x` is an optimum."""

    kinds: tuple
    charges: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray
    Q: object = None
    p: np.ndarray | None = None
    D: object = None
    b: np.ndarray | None = None
    ridge: float = 0.0
    budget: int | None = None

    def loss(self, x):
        if self.D is None:
            return float(x @ (self.Q @ x + self.p))
        return float(np.sum((self.D @ x - self.b) ** 2) + self.ridge * x @ x)

    def cost(self, x):
        return self.loss(x) + float(self.charges @ (x != 0))


def _edges(random, n, structure):
    entries = np.arange(n)
    if structure == "tree":
        return entries[1:], (random.random(n - 1) * entries[1:]).astype(int)
    if structure == "graph":
        return np.append(entries[1:], random.integers(n, size=n // 4)), np.append(
            entries[:-1], entries[: n // 4]
        )
    if structure == "dense":
        return np.triu_indices(n, 1)
    width = int(n**0.5)
    across = entries[:-1][(entries[:-1] + 1) % width > 0] if structure == "picture" else entries[:-1]
    down = entries[:-width] if structure == "picture" else entries[:0]
    return np.append(across, down), np.append(across + 1, down + width)


def _semidefinite(random, n, structure):
    """The Laplacian of a graph, some of whose couplings may be positive, or second differences."""
    if structure == "second-differences":
        rows = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    else:
        tails, heads = _edges(random, n, structure)
        signs = random.choice([-1.0, 1.0], len(tails)) if random.random() < 0.2 else -np.ones(len(tails))
        places = np.tile(np.arange(len(tails)), 2), np.append(tails, heads)
        rows = sp.csr_array((np.append(np.ones(len(tails)), signs), places), shape=(len(tails), n))
    weights = random.uniform(0.5, 1.5, rows.shape[0]) * n / rows.shape[0]
    return sp.csr_array(rows.T @ sp.diags_array(weights) @ rows) * 10 ** random.uniform(-1, 1)


def _sparse_point(random, n, is_signed, size):
    x = np.zeros(n)
    support = random.choice(n, size, replace=False)
    x[support] = random.uniform(1.02, 3, size) * (random.choice([-1, 1], size) if is_signed else 1)
    return x


def _box(n, is_signed):
    return np.full(n, -np.inf if is_signed else 0.0), np.full(n, np.inf)


def tight_quadratic(random, n):
    """With Q above diag(d), a stationary x is optimal if d x² exceeds the charge on its support, and the
    charge exceeds gradient² / 4d off it. Each term of the separable model below the cost is then least at x.
    """
    structures = {
        "series": 2,
        "tree": 2,
        "picture": 3,
        "graph": 1,
        "second-differences": 1,
        "dense": n <= 300,
    }
    structure = pick(random, structures)
    is_signed = random.random() < 0.5
    d = random.uniform(0.5, 2, n)
    x = _sparse_point(random, n, is_signed, int(n * random.uniform(0.02, 0.5)) + 1)
    gradient = 2 * d * random.uniform(-0.98, 0.98, n) * (x == 0)
    Q = sp.csr_array(_semidefinite(random, n, structure) + sp.diags_array(d))
    return Planted((structure,), d, *_box(n, is_signed), x, Q, gradient - 2 * (Q @ x))


def tight_design(random, n):
    """The same for a ridge regression, whose residual is chosen to make x stationary."""
    rows, is_signed = int(random.choice([40, 100, min(2 * n, 400)])), random.random() < 0.7
    D = random.normal(size=(rows, n)) / rows**0.5
    x = _sparse_point(random, n, is_signed, int(random.integers(1, 6)))
    ridge = float(random.choice([0.3, 1.0]))
    residual = np.linalg.lstsq(D[:, x != 0].T, ridge * x[x != 0], rcond=None)[0]
    thresholds = np.maximum(np.abs(residual @ D) / ridge * random.uniform(1.02, 1.5, n), 1.0)
    charges = ridge * np.where(x != 0, 1.0, thresholds**2)
    return Planted(("design",), charges, *_box(n, is_signed), x, D=D, b=D @ x + residual, ridge=ridge)


def noisy_series(random, n):
    """Signed denoising near its threshold, solved by trying every run between two zeros."""
    smoothness, charge = 10 ** random.uniform(-1, 2), 10 ** random.uniform(-2, -0.5)
    y = np.repeat(random.normal(size=n) * (random.random(n) < 0.4), 10)[:n] + 0.4 * random.normal(size=n)
    steps = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    Q = sp.csr_array(sp.eye_array(n) / 2 + smoothness * steps.T @ steps)
    # For each start of the present run: its cost so far, and its last pivot and right-hand side.
    costs, pivots, rights = np.zeros(n), np.full(n, np.inf), np.zeros(n)
    best, starts = np.zeros(n + 2), np.full(n, -1)  # best[i + 2] is for the entries up to i
    for i, diagonal in enumerate(Q.diagonal()):
        runs = slice(i + 1)
        costs[i] = best[i]
        rights[runs] = y[i] / 2 + smoothness * rights[runs] / pivots[runs]
        pivots[runs] = diagonal - smoothness**2 / pivots[runs]
        costs[runs] += charge - rights[runs] ** 2 / pivots[runs]
        best[i + 2] = min(best[i + 1], costs[runs].min())
        starts[i] = costs[runs].argmin() if best[i + 2] < best[i + 1] else -1
    support, i = np.zeros(n, dtype=bool), n - 1
    while i >= 0:
        if starts[i] >= 0:
            support[starts[i] : i + 1] = True
            i = starts[i] - 1
        i -= 1
    x = fit_on(Planted((), y, y, y, y, Q, -y), support)
    return Planted(("noisy-series",), np.full(n, charge), *_box(n, True), x, Q, -y)


def singular_blocks(random, n):
    """Pairs (x_i - x_j - y)², where one entry explains all. The cheaper is used if y² exceeds its charge."""
    pairs = n // 2
    y, charges = random.normal(size=pairs), random.uniform(0.2, 1, (pairs, 2))
    x = np.zeros((pairs, 2))
    cheaper = charges.argmin(axis=1)
    x[np.arange(pairs), cheaper] = y * (1 - 2 * cheaper) * (y**2 > charges.min(axis=1))
    Q = sp.csr_array(sp.kron(sp.eye_array(pairs), [[1.0, -1.0], [-1.0, 1.0]]))
    p = np.outer(y, [-2.0, 2.0]).ravel()
    return Planted(("singular-blocks",), charges.ravel(), *_box(2 * pairs, True), x.ravel(), Q, p)


def fit_on(planted, support):
    """The unconstrained fit of a definite quadratic on a support."""
    x, entries = np.zeros(len(support)), np.flatnonzero(support)
    if len(entries):
        x[entries] = spsolve(sp.csc_array(planted.Q)[entries][:, entries], -planted.p[entries] / 2)
    return x


def draw(random):
    n = int(30 * 100 ** random.random() ** 2)
    planted = pick(random, {tight_quadratic: 6, tight_design: 2, noisy_series: 2, singular_blocks: 0.5})(
        random, n
    )
    if random.random() < 0.2:  # an optimum under a price is one under the budget that it spends
        return replace(planted, kinds=(*planted.kinds, "budget"), budget=int(np.count_nonzero(planted.x)))
    return planted
