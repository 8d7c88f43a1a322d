"""What `solve subset` prints: its settings, the model, the scores, the advice and the proof."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mixsubmod.applications.selection.families import SQUARED
from mixsubmod.applications.selection.folds import RESAMPLE_SHARE
from mixsubmod.applications.selection.hints import ridge_for_a_proof
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.selection import Selection
from mixsubmod.cli.solve.subset.listing import model_lines, rows_used
from mixsubmod.cli.solve.subset.predictions import Predictions
from mixsubmod.cli.solve.wording import verdict
from mixsubmod.cli.spelling import with_flags
from mixsubmod.files.options import counted
from mixsubmod.model.result import Status

_OFTEN = 0.2  # the share of the resamples from which a column that was left out is worth naming
_MOST_RIVALS = 6


def lines(
    selection: Selection, options: Mapping[str, Any], predictions: Predictions | None, time_limit: float
) -> list[str]:
    """`options` are the user's flags."""
    return [
        _settings_line(selection, options),
        *_model_lines(selection),
        *_score_lines(selection),
        *_validation_lines(selection, options["cv_group"]),
        *_stability_lines(selection, options["stability"]),
        *(predictions.lines() if predictions else []),
        *map(with_flags, selection.hints),
        *_proof_lines(selection.workings.model, time_limit),
    ]


def _settings_line(selection: Selection, options: Mapping[str, Any]) -> str:
    """Each setting, with where it came from."""
    candidates = selection.workings.candidates
    model = selection.workings.model
    rows = rows_used(candidates)
    if options["weights"] is not None:
        rows += f", weighted by {candidates.table.column(options['weights']).name}"
    parts = [rows]
    if model.family is not SQUARED:
        parts.append(f"{model.family.name} loss")
    if selection.max_features is None:
        parts.append(_charge(selection, "column or group" if options["group"] else "column"))
    else:
        parts.append(_limit(model, selection.max_features, bool(options["group"])))
    if selection.ridge:
        parts.append(f"ridge {selection.ridge:.12g}{_ridge_source(model)}")
    if options["nonnegative"]:
        parts.append("no negative coefficients")
    return "; ".join(parts) + "."


def _charge(selection: Selection, unit: str) -> str:
    model = selection.workings.model
    if not model.fit.objective.per_level:
        return f"penalty per {unit} {selection.penalty:.12g}"
    assert model.defaults is not None
    shape = model.defaults.shape
    rule = f"the extended BIC, as the table is {shape}" if shape in ("wide", "collinear") else "the BIC"
    if any(group.charges > 1 for group in selection.workings.structure.groups):
        unit = "coefficient"
    return f"penalty per {unit} {selection.penalty:.12g} ({rule})"


def _limit(model: Model, size: int, has_groups: bool) -> str:
    text = f"at most {counted(size, 'column')}"
    if has_groups:
        text += ", a group counting as one"
    if model.validation:
        text += " (chosen by cross-validation)"
    return text


def _ridge_source(model: Model) -> str:
    if model.has_ridge_against_separation:
        return " (against separation)"
    return " (chosen from the data)" if model.settings.ridge is None else ""


def _model_lines(selection: Selection) -> list[str]:
    equation = selection.workings.equation
    terms = {term.name: term for term in equation.chosen}
    notes = {"importance": {name: f"{share:.4f}" for name, share in selection.importance.items()}}
    if selection.stability:
        notes["stability"] = {name: f"{selection.stability[name]:.0%}" for name in terms}
    return model_lines(equation, [terms[name] for name in selection.importance], intercept=True, notes=notes)


def _score_lines(selection: Selection) -> list[str]:
    scores = selection.scores
    model = selection.workings.model
    if model.family is SQUARED:
        measure = "R-squared"
        line = f"Residual sum of squares {model.fit.deviance:.10g}, {measure} {model.explained:.4f}"
    else:
        measure = "share explained"
        line = f"Deviance {model.fit.deviance:.10g}, {measure} {model.explained:.4f}"
    if "auc" in scores:
        line += f"; log loss {scores['log_loss']:.4f}, AUC {scores['auc']:.4f}"
    if "noise" in scores:
        line += f"; errors count in units of the noise, {scores['noise']:g}"
    found = [line + "."]
    if selection.chosen:
        found.append(
            f"A column's importance is the fall in the {measure} when the model is refitted without it."
        )
    if "smearing" in scores:
        name = selection.workings.equation.target.variable.column.name
        factor = "" if scores["smearing"] == 1 else f"{scores['smearing']:.4g} * "
        found.append(
            f"Predictions of {name} are {factor}exp(fit), with R-squared {scores['unlogged_r_squared']:.4f}."
        )
    return found


def _validation_lines(selection: Selection, group_name: str | None) -> list[str]:
    validation = selection.workings.model.validation
    if validation is None:
        return []
    scores = selection.scores
    if "cv_r_squared" in scores:
        score = f"R-squared {scores['cv_r_squared']:.4f}"
    else:
        score = f"share explained {scores['cv_deviance_explained']:.4f}"
    if "cv_auc" in scores:
        score += f", log loss {scores['cv_log_loss']:.4f}, AUC {scores['cv_auc']:.4f}"
    whole = "" if group_name is None else f" that keep each {group_name} whole"
    found = [f"Held-out {score}, over {len(validation.weights):,} folds{whole}."]
    if validation.unproven:
        found.append(
            f"Of the {validation.deviances.size:,} searches in the folds, {validation.unproven:,} ended "
            "without a proof, and gave the best model that they had found."
        )
    if validation.cut_short:
        found.append(
            f"Time ran out after size {validation.sizes[-1]}; a longer --time-limit would try larger models."
        )
    return found


def _stability_lines(selection: Selection, wanted: int | None) -> list[str]:
    stability = selection.workings.stability
    if stability is None:
        return []
    resamples = counted(stability.done, "resample")
    found = [f"Stability is how often {resamples}, each of {RESAMPLE_SHARE:.0%} of the data, chose a column."]
    shares = selection.stability
    rivals = [name for name in shares if name not in selection.chosen and shares[name] >= _OFTEN]
    if rivals:
        rivals = sorted(rivals, key=shares.__getitem__, reverse=True)[:_MOST_RIVALS]
        found.append("They also chose " + ", ".join(f"{name} ({shares[name]:.0%})" for name in rivals) + ".")
    if stability.unproven or stability.done != wanted:
        found.append(
            f"Of the {wanted:,} resamples asked for, {stability.done - stability.unproven:,} were searched "
            "to a proof; a longer --time-limit may help."
        )
    return found


def _proof_lines(model: Model, time_limit: float) -> list[str]:
    result = model.fit.result
    if result.status is not Status.TIME_LIMIT:
        return [with_flags(verdict(result))]
    floor = f"though none less than {result.lower_bound:.6g}" if result.lower_bound > 0 else "by any amount"
    return [
        verdict(replace(result, details={})),  # the solver's advice is on problems, and this is on tables
        f"These are the best columns found. Others may cost less, {floor}.",
        f"For a proof, try a --time-limit above {time_limit:g}, --ridge {ridge_for_a_proof(model):.2g}, "
        "a small --max-features, or fewer candidates (--ignore).",
    ]
