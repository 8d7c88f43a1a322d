"""Train one linear model against the worst weighting of several domains of data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array, real_number, real_vector, whole_number
from mixsubmod.model.budgets import ContinuousBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.problem import Problem
from mixsubmod.model.regions import Ball
from mixsubmod.solvers.robust.solve import RobustResult, solve_robust


class Domains:
    """A design matrix and a vector of targets for each domain, all with the same features."""

    def __init__(self, designs: Sequence[Any], targets: Sequence[Any]) -> None:
        if not len(designs) or len(designs) != len(targets):
            raise InputError(
                f"Domains needs a design for each target; got {len(designs)} and {len(targets)}."
            )
        self.designs = [real_array(f"designs[{k}]", design) for k, design in enumerate(designs)]
        for k, design in enumerate(self.designs):
            if design.ndim != 2 or not design.size or design.shape[1:] != self.designs[0].shape[1:]:
                raise InputError(
                    f"designs[{k}] has shape {design.shape}; each must be a matrix with the same columns."
                )
        self.targets = [
            real_vector(f"targets[{k}]", target, len(self.designs[k]), "its design")
            for k, target in enumerate(targets)
        ]
        rows = np.array([len(target) for target in self.targets])
        self.shares = rows / rows.sum()

    def _residuals(self, model: np.ndarray) -> list[np.ndarray]:
        return [design @ model - target for design, target in zip(self.designs, self.targets, strict=True)]

    def losses(self, model: np.ndarray) -> np.ndarray:
        """Each domain's mean squared error."""
        return np.array([np.mean(residual**2) for residual in self._residuals(model)])

    def ordinary_model(self) -> np.ndarray:
        """Least squares on all rows together, in which large domains outvote small ones."""
        return np.linalg.lstsq(np.vstack(self.designs), np.concatenate(self.targets))[0]

    def train_robust(
        self, penalty: Penalty, *, pull: float = 0.0, radius: float | None = None, **options: Any
    ) -> RobustResult:
        """min over the model, max over q >= 0 with Σq <= 1, of q'losses - pull·‖q - shares‖² - penalty(q).

        The result is that of the negated problem: `theta` is the model, `x` the worst weighting, and
        -lower_bound the model's robust loss. The model stays within `radius` of the ordinary one; by
        default, as far as twice any domain's own best model. `options` go to `solve_robust`.
        """
        pull, center = real_number("pull", pull, minimum=0.0), self.ordinary_model()
        if radius is None:
            own = zip(self.designs, self._residuals(center), strict=True)
            radius = 2 * max(float(np.linalg.norm(np.linalg.lstsq(*pair)[0])) for pair in own)
        curvature, constant = pull * np.eye(len(self.shares)), pull * self.shares @ self.shares

        def problem_at(model: np.ndarray) -> Problem:
            return Problem(
                Quadratic(curvature, -self.losses(model) - 2 * pull * self.shares, constant), penalty
            )

        def gradient(model: np.ndarray, weighting: np.ndarray) -> np.ndarray:
            pairs = zip(self.designs, self._residuals(model), strict=True)
            return (
                -2 * weighting @ np.array([residual @ design / len(residual) for design, residual in pairs])
            )

        return solve_robust(
            problem_at, gradient, Ball(center, radius), budget=ContinuousBudget(1.0), **options
        )


def synthetic_domains(
    count: int = 8,
    features: int = 5,
    *,
    rows: int = 400,
    shift: float = 0.5,
    noise_sd: float = 0.3,
    seed: int = 0,
) -> Domains:
    """Domain k has about rows / (k + 1)² rows, and a true model `shift` per feature from a common one."""
    count, features = whole_number("count", count, minimum=1), whole_number("features", features, minimum=1)
    rows, shift = whole_number("rows", rows, minimum=1), real_number("shift", shift, minimum=0.0)
    noise_sd = real_number("noise_sd", noise_sd, minimum=0.0)
    random = np.random.default_rng(whole_number("seed", seed, minimum=0))
    models = random.normal(size=features) + shift * random.normal(size=(count, features))
    designs = [random.normal(size=(4 * features + rows // (k + 1) ** 2, features)) for k in range(count)]
    targets = [
        design @ model + noise_sd * random.normal(size=len(design))
        for design, model in zip(designs, models, strict=True)
    ]
    return Domains(designs, targets)
