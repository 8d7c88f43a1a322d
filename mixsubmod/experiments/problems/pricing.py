"""`kind: pricing`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from mixsubmod.experiments.identity import text_digest
from mixsubmod.experiments.problems.budget import ProblemSettings
from mixsubmod.experiments.problems.instance import PlainInstance
from mixsubmod.files.bundled import bundled
from mixsubmod.model.result import Result

# The pricing code loads the table readers, which a worker on another kind of problem can do without.
if TYPE_CHECKING:
    from mixsubmod.applications.pricing.market import Market


@dataclass(frozen=True, kw_only=True)
class PricedInstance(PlainInstance):
    market: "Market"

    def score(self, result: Result) -> float:
        cost = super().score(result)
        self.market.price_list(result.x.ravel())  # warns of negative demand and of extrapolated prices
        return cost


class PricingSettings(ProblemSettings):
    """prices for real retail products, with start-up costs by supplier"""

    n: int = Field(20, ge=1)
    data: str | None = Field(None, min_length=1)
    groups: int | None = Field(None, ge=1)
    floor: float = Field(1.0, ge=0)
    ceiling: float | None = Field(None, gt=0)

    def build_plain(self, data: Path | None) -> PlainInstance:
        from mixsubmod.applications.pricing.instance import pricing_instance

        problem, market = pricing_instance(
            self.n, self.seed, data or self.data, groups=self.groups, floor=self.floor, ceiling=self.ceiling
        )
        return PricedInstance(problem, labels=market.model.products, market=market)

    def reads_file(self) -> bool:
        from mixsubmod.applications.pricing.sources import ONLINE_RETAIL

        return self.data != ONLINE_RETAIL

    def hidden_inputs(self) -> dict[str, str]:
        from mixsubmod.applications.pricing.sources import SHIPPED_MODEL

        return {} if self.data else {"model": text_digest([bundled("data", SHIPPED_MODEL)])}
