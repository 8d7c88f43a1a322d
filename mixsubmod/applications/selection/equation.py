"""A fitted model in the terms of the user's table: its coefficients by name, and its predictions."""

from dataclasses import dataclass

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.predictors import Predictor
from mixsubmod.applications.selection.search import Fit
from mixsubmod.files.options import counted, warn
from mixsubmod.files.table import Table


@dataclass(frozen=True, eq=False)
class Term:
    """A candidate column with its coefficient or, for a category, the effect of each level."""

    predictor: Predictor
    effects: np.ndarray
    chosen: bool

    @property
    def named_effects(self) -> list[tuple[str, float]]:
        name, levels = self.predictor.name, self.predictor.levels
        labels = [name] if levels is None else [f"{name}={level}" for level in levels]
        return list(zip(labels, self.effects.tolist(), strict=True))

    def contribution(self, values: np.ndarray) -> np.ndarray:
        if self.predictor.levels is None:
            return self.effects[0] * values
        return np.append(self.effects, np.nan)[np.nan_to_num(values, nan=-1).astype(int)]


@dataclass(frozen=True, eq=False)
class Equation:
    terms: list[Term]
    intercept: float

    @property
    def chosen(self) -> list[Term]:
        return [term for term in self.terms if term.chosen]

    @property
    def coefficients(self) -> dict[str, float]:
        return dict(pair for term in self.chosen for pair in term.named_effects)

    def predict(self, table: Table) -> np.ndarray:
        """The table needs only the chosen columns. A row that lacks one of their values gets NaN."""
        predictions = np.full(len(table.rows), self.intercept)
        for term in self.chosen:
            predictions += term.contribution(term.predictor.values_in(table))
        if (missing := np.isnan(predictions)).any():
            warn(
                f"{table.name}: no prediction for {counted(int(missing.sum()), 'row')} with missing values "
                f"(the first is row {table.rows[missing.argmax()]})."
            )
        return predictions


def equation_of(
    candidates: Candidates, fit: Fit, included: np.ndarray, from_lowest: bool = False
) -> Equation:
    """A category is measured from its first level or, with `from_lowest`, so that no effect is negative."""
    terms, intercept = [], fit.intercept
    for predictor, span in zip(candidates.predictors, candidates.spans, strict=True):
        effects = fit.coefficients[span]
        chosen = bool(effects.any() or included[span].any())
        if predictor.levels is not None:
            effects = np.append(0.0, effects)
            base = float(effects.min()) if from_lowest else 0.0
            effects, intercept = effects - base, intercept + base
        terms.append(Term(predictor, effects, chosen))
    return Equation(terms, intercept)
