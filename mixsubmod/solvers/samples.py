"""Small problems that between them reach every compiled loop of the methods."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses import Denoising, LeastSquares, Quadratic
from mixsubmod.model.penalties import Cardinality, Groups, Intervals
from mixsubmod.model.problem import Problem

_SIZE = 12
_GROUPS = Groups([range(start, start + 4) for start in range(0, _SIZE - 2, 2)], 1.0)


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def _coupled(margin: float) -> list[Problem]:
    links = np.abs(_noise(_SIZE, _SIZE))
    Q = np.diag((links + links.T).sum(axis=1) + margin) - links - links.T
    return [
        Problem(Quadratic(Q, _noise(_SIZE) - 0.5), penalty, upper=upper)
        for penalty in (Intervals(0.1), _GROUPS)
        for upper in ([np.inf, 0.5] if margin else [0.5])
    ]


def chains() -> list[Problem]:
    return [Problem(Denoising(_noise(_SIZE), 0.8), Intervals(0.05))]


def trees() -> list[Problem]:
    links = sp.csr_array((np.ones(199), (np.arange(1, 200), np.arange(199) // 2)), shape=(200, 200))
    return [Problem(Quadratic(2 * sp.eye_array(200) - links, _noise(200)), Cardinality(0.1))]


def images() -> list[Problem]:
    loss = Denoising(0.2 + 0.3 * _noise(20, 20), 1.0)
    wide_indices = sp.csr_array(
        (loss.Q.data, loss.Q.indices.astype(np.int64), loss.Q.indptr.astype(np.int64))
    )
    return [
        *chains(),
        Problem(loss, Cardinality(0.03)),
        *(Problem(Quadratic(Q, loss.p), Intervals(0.03)) for Q in (loss.Q, wide_indices)),
    ]


def dominant() -> list[Problem]:
    return _coupled(0.2)


def with_and_without_caps() -> list[Problem]:
    return dominant()[:2]


def singular() -> list[Problem]:
    return _coupled(0.0)


def designs() -> list[Problem]:
    D = _noise(40, 30) + _noise(40, 1)
    b = D[:, :4].sum(axis=1) + np.sin(np.arange(40))
    return [
        Problem(LeastSquares(D[:, :_SIZE], b), Cardinality(1.0), -np.inf),
        Problem(LeastSquares(D[:, :_SIZE], b), _GROUPS),
        Problem(LeastSquares(D[:20], b[:20], ridge=20.0), Cardinality(3.0), -np.inf),
    ]
