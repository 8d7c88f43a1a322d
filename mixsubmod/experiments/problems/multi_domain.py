"""`kind: multi-domain`: the paper's robust example, posed as a minimisation over the model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from mixsubmod.experiments.problems.instance import Instance
from mixsubmod.experiments.problems.settings import Settings
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

if TYPE_CHECKING:
    from mixsubmod.applications.multi_domain import Domains


class MultiDomainInstance(Instance):
    """x is the model, and its cost is its loss under the worst weighting of the domains."""

    def __init__(self, domains: "Domains", truth: np.ndarray, penalty: float, pull: float) -> None:
        self.domains = domains
        self.truth = truth
        self.penalty = penalty
        self.pull = pull

    @cached_property
    def problem(self) -> Problem:  # type: ignore[override]
        """For metrics: least squares on the rows of all domains together."""
        loss = LeastSquares(np.vstack(self.domains.designs), np.concatenate(self.domains.targets))
        return Problem(loss, Cardinality(0.0), lower=-np.inf)

    @property
    def n(self) -> int:
        return len(self.domains.shares)

    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        if solver != "auto" or options:
            raise InputError("multi-domain takes only the solver auto, with no options but those of `stop`.")

    def precompile(self, solver: str) -> None:
        _warm_up(pulled=self.pull > 0)

    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        found = self.domains.train_robust(Cardinality(self.penalty), pull=self.pull, **stop)
        # It maximises minus the loss, so the two bounds change sign and place.
        history = tuple(
            step._replace(cost=-step.lower_bound, lower_bound=-step.cost) for step in found.history
        )
        return replace(
            found, x=found.theta, cost=-found.lower_bound, lower_bound=-found.upper_bound, history=history
        )

    def score(self, result: Result) -> float:
        return result.cost  # finding the worst weighting again would only repeat the last inner solve

    def curves(self, result: Result) -> dict[str, Any]:
        ordinary = self.domains.losses(self.domains.ordinary_model())
        return {"domain_losses": self.domains.losses(result.x), "baseline_losses": ordinary}


class MultiDomainSettings(Settings):
    """one linear model, trained against the worst weighting of n domains"""

    n: int = Field(8, ge=1, le=1000)
    features: int = Field(5, ge=1, le=100)
    rows: int = Field(400, ge=1, le=100_000)
    shift: float = Field(0.5, ge=0)
    noise_sd: float = Field(0.3, ge=0)
    penalty: float = Field(0.02, ge=0)
    pull: float = Field(0.2, ge=0)

    def build(self, data: Path | None) -> Instance:
        from mixsubmod.applications.multi_domain import synthetic_domains

        domains = synthetic_domains(
            self.n, self.features, rows=self.rows, shift=self.shift, noise_sd=self.noise_sd, seed=self.seed
        )
        # The same seed draws the same common model, which data without shift or noise give back.
        exact = synthetic_domains(1, self.features, rows=1, shift=0.0, noise_sd=0.0, seed=self.seed)
        return MultiDomainInstance(domains, exact.ordinary_model(), self.penalty, self.pull)


@cache
def _warm_up(pulled: bool) -> None:
    small = MultiDomainSettings.model_validate({"pull": float(pulled)}).build(None)
    small.solve("auto", {}, {"max_iterations": 5})
