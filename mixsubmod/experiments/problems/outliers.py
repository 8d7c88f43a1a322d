"""`kind: outliers`."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp
from pydantic import Field

from mixsubmod.experiments.problems.instance import FittedInstance, PlainInstance
from mixsubmod.experiments.problems.shapes import ShapeSettings
from mixsubmod.model.graphs import Grid
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem

_STEP_SD = 0.3  # of the random walk that is a series' level
_BLUR = 3.0  # pixels, over which a picture's level is correlated
_OUTLIER_SIZES = (2.0, 5.0)


class OutliersSettings(ShapeSettings):
    """a smooth level under a series or a picture, with a charge for each sample set aside as an outlier"""

    smoothness: float = Field(1.0, gt=0)
    penalty: float = Field(0.5, ge=0)
    noise_sd: float = Field(0.3, ge=0)
    outlier_share: float = Field(0.1, ge=0, le=1)
    bounded: bool = False

    def build_plain(self, data: Path | None) -> PlainInstance:
        """The entries are the level u at each sample, and then each sample's error w. Only w is charged."""
        random = np.random.default_rng(self.seed)
        level = self._level(random)
        count = level.size
        signed_sizes = random.choice([-1.0, 1.0], count) * random.uniform(*_OUTLIER_SIZES, count)
        errors = np.where(random.random(count) < self.outlier_share, signed_sizes, 0.0)
        y = level + errors + self.noise_sd * random.standard_normal(count)

        penalty = Cardinality(np.repeat([0.0, self.penalty], count))
        lower, upper = _enclosing_box(y) if self.bounded else (-np.inf, np.inf)
        problem = Problem(self._loss(y), penalty, lower, upper)
        return FittedInstance(problem, np.concatenate([level, errors]), samples=y.reshape(self.shape))

    def _level(self, random: np.random.Generator) -> np.ndarray:
        from scipy.ndimage import gaussian_filter

        white = random.standard_normal(self.shape)
        if self.side is None:
            return _STEP_SD * white.cumsum()
        blurred = gaussian_filter(white, _BLUR).ravel()
        return (blurred - blurred.mean()) / blurred.std()

    def _loss(self, y: np.ndarray) -> Quadratic:
        """‖u + w - y‖² + smoothness · ‖differences of neighbours in u‖². Its Q is singular."""
        graph = Grid(self.shape)
        laplacian = sp.diags_array(graph.degrees) - graph.adjacency
        identity = sp.eye_array(len(y))
        Q = sp.block_array([[identity + self.smoothness * laplacian, identity], [identity, identity]])
        return Quadratic(Q, np.tile(-2 * y, 2), float(y @ y))


def _enclosing_box(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds that keep the optimum: a best level lies within the range of y, and an error is y less that."""
    low = min(y.min(), 0.0)
    high = max(y.max(), 0.0)
    lower = np.concatenate([np.full(len(y), low), y - high])
    upper = np.concatenate([np.full(len(y), high), y - low])
    return lower, upper
