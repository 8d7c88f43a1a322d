"""The kinds of problem by name."""

from collections.abc import Callable, Mapping
from typing import Any

from mixsubmod.experiments.identity import Source
from mixsubmod.experiments.plugins import accepts, is_plugin, load_plugin
from mixsubmod.experiments.problems.budget import BudgetSettings
from mixsubmod.experiments.problems.budgeted import BudgetedSettings
from mixsubmod.experiments.problems.denoising import DenoisingSettings
from mixsubmod.experiments.problems.differences import DifferencesSettings
from mixsubmod.experiments.problems.instance import Instance, PlainInstance
from mixsubmod.experiments.problems.multi_domain import MultiDomainSettings
from mixsubmod.experiments.problems.outliers import OutliersSettings
from mixsubmod.experiments.problems.pricing import PricingSettings
from mixsubmod.experiments.problems.regression import RegressionSettings
from mixsubmod.experiments.problems.settings import Settings
from mixsubmod.experiments.problems.subset import SubsetSettings
from mixsubmod.model.arrays import real_array
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem

KINDS: dict[str, type[Settings]] = {
    "regression": RegressionSettings,
    "denoising": DenoisingSettings,
    "pricing": PricingSettings,
    "subset": SubsetSettings,
    "differences": DifferencesSettings,
    "outliers": OutliersSettings,
    "budgeted": BudgetedSettings,
    "multi-domain": MultiDomainSettings,
}


def describe_kinds() -> dict[str, str]:
    return {kind: f"{model.__doc__} ({', '.join(model.model_fields)})" for kind, model in KINDS.items()}


def build_instance(kind: str, settings: Mapping[str, Any], sources: Mapping[str, Source]) -> Instance:
    """A fresh instance, which shares no cached factorisation with an earlier run."""
    data = sources["data"].unchanged_path() if "data" in sources else None
    if not is_plugin(kind):
        return KINDS[kind](**settings).build(data)
    function = load_plugin(kind, sources.get("problem"))
    limits = {key: settings[key] for key in budget_keys(function) if key in settings}
    arguments = {key: value for key, value in settings.items() if key not in limits}
    if data:
        arguments["data"] = data
    return BudgetSettings(**limits).limited(_plugin_instance(function(**arguments)))


def budget_keys(function: Callable[..., Any]) -> list[str]:
    """The settings that limit a plug-in's problem: none if the function has its own use for `budget`."""
    if accepts(function, "budget") or accepts(function, "budget_of"):
        return []
    return list(BudgetSettings.model_fields)


def _plugin_instance(returned: Any) -> PlainInstance:
    is_pair = isinstance(returned, tuple) and len(returned) == 2
    problem, truth = returned if is_pair else (returned, None)
    if not isinstance(problem, Problem):
        raise InputError(
            f"the function returned {type(problem).__name__}, not a mixsubmod.Problem or (problem, truth)."
        )
    if truth is None:
        return PlainInstance(problem)
    truth = real_array("The truth", truth).flatten()
    if truth.size != problem.n:
        raise InputError(f"the truth has {truth.size} values for {problem.n} entries.")
    return PlainInstance(problem, truth)
