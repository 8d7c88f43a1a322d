"""What `solve subset` says about its settings, its cross-validation and its proof."""

import click

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.defaults import defaults_for
from mixsubmod.applications.selection.diagnostics import chance_categories, is_overfitted
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.validation import Validation
from mixsubmod.cli.solve.wording import verdict
from mixsubmod.files.options import counted, quoted, warn
from mixsubmod.model.result import Status


def settings(model: Model, penalty: float | None, ridge: float | None, unit: str) -> str:
    """Each setting, with where it came from. `penalty` and `ridge` are the user's flags."""
    objective, shape = model.fit.objective, model.defaults.shape if model.defaults else "tall"
    if objective.max_size is not None:
        text = f"at most {counted(objective.max_size, 'column')}"
        text += ", a group counting as one" if unit != "column" else ""
        text += " (chosen by cross-validation)" if model.validation else ""
    else:
        rule = "the BIC" if shape == "tall" else f"the extended BIC, as the table is {shape}"
        text = f"penalty per {unit} {objective.penalty:.12g}" + (f" ({rule})" if penalty is None else "")
    if objective.ridge:
        text += f"; ridge {objective.ridge:.12g}" + (" (chosen from the data)" if ridge is None else "")
    return text


def show_progress(validation: Validation) -> None:
    size, explained = validation.sizes[-1], validation.explained(validation.errors[-1])
    models = "the given penalty" if size is None else counted(size, "column")
    click.echo(f"Cross-validating: {models}, held-out R-squared {explained:.4f}", err=True)


def validation_lines(validation: Validation) -> list[str]:
    lines = [f"Held-out R-squared {validation.r_squared:.4f}, over {len(validation.weights):,} folds."]
    if validation.unproven:
        lines.append(
            f"Of the {validation.squares.size:,} searches in the folds, {validation.unproven:,} ended "
            "without a proof, and gave the best model that they had found."
        )
    if validation.cut_short:
        lines.append(
            f"Time ran out after size {validation.sizes[-1]}; a longer --time-limit would try larger models."
        )
    return lines


def proof_lines(model: Model, time_limit: float) -> list[str]:
    result, ridge = model.fit.result, model.fit.objective.ridge
    if result.status is not Status.TIME_LIMIT:
        return [verdict(result)]
    floor = f"though none less than {result.lower_bound:.6g}" if result.lower_bound > 0 else "by any amount"
    larger = min(max(10 * ridge, 0.1), 1.0) if ridge < 1 else 3 * ridge
    return [
        verdict(result),
        f"These are the best columns found. Others may cost less, {floor}.",
        f"For a proof, try a --time-limit above {time_limit:g}, --ridge {larger:.2g}, "
        "a small --max-features, or fewer candidates (--ignore).",
    ]


def warn_of_doubts(candidates: Candidates, model: Model, included: list[int]) -> None:
    for predictor in chance_categories(candidates, model.design, model.fit):
        if candidates.predictors.index(predictor) not in included:
            warn(
                f"{quoted(predictor.name)} counts as one column, but its {predictor.width + 1} levels "
                "fit little better than chance would. Consider --ignore, or --cv."
            )
    if is_overfitted(model.design, model.fit):
        warn(
            "With so few rows these columns fit noise, and their coefficients mean little. "
            f"Ask for fewer, or pass --ridge {defaults_for(model.design).ridge:g}."
        )
