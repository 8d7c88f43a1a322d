"""A fitted model in the terms of the user's table: its coefficients by name, and its predictions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.families import SQUARED
from mixsubmod.applications.selection.predictors import Predictor, Readings
from mixsubmod.applications.selection.search import Fit
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.target import Target
from mixsubmod.applications.selection.variables import Variable
from mixsubmod.files.options import counted, warn
from mixsubmod.files.table import Table

_OUTLYING = 5  # standard deviations, at which residuals are capped: one bad row could double every prediction


@dataclass(frozen=True, eq=False)
class Term:
    """A candidate column with its coefficient or, for a category, the effect of each level."""

    predictor: Predictor
    effects: np.ndarray
    chosen: bool

    @property
    def name(self) -> str:
        return self.predictor.name

    @property
    def named_effects(self) -> dict[str, float]:
        levels = self.predictor.levels
        labels = [self.name] if levels is None else [f"{self.name}={level}" for level in levels]
        return dict(zip(labels, self.effects.tolist(), strict=True))

    def contribution(self, readings: Readings) -> np.ndarray:
        """What the term adds to each row's linear predictor; NaN where its value is missing or unusable."""
        with np.errstate(invalid="ignore"):  # an unusable value times zero
            values = self.predictor.values(readings)
        usable = np.isfinite(values)
        contribution = np.full(len(values), np.nan)
        if self.predictor.levels is None:
            contribution[usable] = self.effects[0] * values[usable]
        else:
            contribution[usable] = self.effects[values[usable].astype(int)]
        return contribution


@dataclass(frozen=True, eq=False)
class Equation:
    """All that a prediction needs.

    Attributes:
        terms: One for each candidate.
        intercept: The linear predictor where every term is zero.
        target: What is predicted.
        fills: What stands in for each variable's missing values, if anything does.
        smearing: What exp(linear predictor) is multiplied by, for a logged target.
    """

    terms: list[Term]
    intercept: float
    target: Target
    fills: Mapping[Variable, float]
    smearing: float

    @property
    def chosen(self) -> list[Term]:
        return [term for term in self.terms if term.chosen]

    @property
    def variables(self) -> list[Variable]:
        """Those that the chosen terms are made from."""
        return list(dict.fromkeys(factor for term in self.chosen for factor in term.predictor.factors))

    @property
    def coefficients(self) -> dict[str, float]:
        return {label: effect for term in self.chosen for label, effect in term.named_effects.items()}

    def linear(self, table: Table) -> np.ndarray:
        """Each row's linear predictor, or NaN. The table needs only the chosen columns."""
        readings = Readings({variable: variable.values_in(table) for variable in self.variables}, self.fills)
        incomplete = np.zeros(len(table.rows), dtype=bool)
        for variable in self.variables:
            incomplete |= np.isnan(readings.filled(variable))
        if incomplete.any():
            rows = counted(int(incomplete.sum()), "row")
            warn(
                f"{table.name}: no prediction for {rows} with missing values "
                f"(the first is row {table.rows[incomplete.argmax()]}). `missing='fill'` would predict them."
            )
        linear = np.full(len(table.rows), self.intercept)
        for term in self.chosen:
            linear += term.contribution(readings)
        return linear

    def predictions(self, linear: np.ndarray) -> np.ndarray:
        """In the target's own units, or as the probability of the event."""
        if not self.target.variable.logged:
            return self.target.family.mean(linear)
        with np.errstate(over="ignore"):
            return self.smearing * np.exp(linear)


def equation_of(
    candidates: Candidates, fit: Fit, structure: Structure, from_lowest: bool = False
) -> Equation:
    """A category is measured from its first level or, with `from_lowest`, so that no effect is negative."""
    terms = []
    intercept = fit.intercept
    chosen = candidates.chosen(fit.coefficients, structure)
    for predictor, span, is_chosen in zip(candidates.predictors, candidates.spans, chosen, strict=True):
        effects = fit.coefficients[span]
        if predictor.levels is not None:
            effects = np.append(0.0, effects)
            base = float(effects.min()) if from_lowest else 0.0
            effects = effects - base
            intercept += base
        terms.append(Term(predictor, effects, bool(is_chosen)))
    return Equation(
        terms, intercept, candidates.target, candidates.readings.fills, _smearing(candidates, fit)
    )


def _smearing(candidates: Candidates, fit: Fit) -> float:
    """exp(linear predictor) is a median. Duan's factor, the mean of exp(residual), turns it into a mean.

    Under the Huber loss it stays a median, since outliers would rule that mean.
    """
    target = candidates.target
    if not target.variable.logged or target.family is not SQUARED:
        return 1.0
    data = candidates.data
    residuals = data.target - fit.linear(data.features)
    reach = _OUTLYING * np.sqrt(np.average(residuals**2, weights=data.weights))
    return float(np.average(np.exp(np.minimum(residuals, reach)), weights=data.weights))
