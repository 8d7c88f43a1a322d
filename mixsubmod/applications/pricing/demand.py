"""A linear demand model, and its form on disk."""

import json
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

import numpy as np

from mixsubmod.applications.pricing.cleaning import cleaning_report
from mixsubmod.files.atomic import atomic_path


@dataclass(frozen=True, kw_only=True, eq=False)
class DemandModel:
    """Weekly demand is `mean_demand + slopes @ (prices - mean_price)`: `slopes[i, j]` is β_ij."""

    products: list[str]
    slopes: np.ndarray
    mean_demand: np.ndarray
    mean_price: np.ndarray
    lowest_price: np.ndarray
    highest_price: np.ndarray
    # How the model came about.
    rows: int = 0
    weeks: int = 0
    ridge: float = 0.0
    held_out_error: float = 0.0
    held_out_error_of_mean: float = 0.0
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def demand(self, prices: np.ndarray) -> np.ndarray:
        return self.mean_demand + self.slopes @ (prices - self.mean_price)

    def restricted_to(self, chosen: np.ndarray) -> "DemandModel":
        """The model of some products, with all others held at their mean prices."""
        return replace(
            self,
            products=[self.products[index] for index in chosen],
            slopes=self.slopes[np.ix_(chosen, chosen)],
            mean_demand=self.mean_demand[chosen],
            mean_price=self.mean_price[chosen],
            lowest_price=self.lowest_price[chosen],
            highest_price=self.highest_price[chosen],
        )

    def report(self) -> list[str]:
        """What was dropped and why, and how well the model predicts."""
        return [
            *cleaning_report(self.rows, self.dropped, self.notes),
            f"Fitted to {self.weeks} weeks. Error on held-out weeks: {self.held_out_error:,.1f} units, "
            f"against {self.held_out_error_of_mean:,.1f} for predicting the mean.",
        ]

    def save(self, path: Path) -> None:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        lines = (f'"{key}": {json.dumps(value, default=np.ndarray.tolist)}' for key, value in values.items())
        with atomic_path(path) as scratch:
            scratch.write_text("{\n" + ",\n".join(lines).replace("], [", "],\n[") + "\n}\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> "DemandModel":
        values = json.loads(path.read_text(encoding="utf-8"))
        arrays = {item.name: np.array(values[item.name]) for item in fields(cls) if item.type is np.ndarray}
        return cls(**values | arrays)
