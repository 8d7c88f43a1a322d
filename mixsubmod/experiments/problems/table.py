"""The kinds of problem by name."""

from collections.abc import Mapping
from typing import Any

from mixsubmod.experiments.identity import Source
from mixsubmod.experiments.plugins import is_plugin, load_plugin
from mixsubmod.experiments.problems.denoising import DenoisingSettings
from mixsubmod.experiments.problems.instance import Instance, PlainInstance
from mixsubmod.experiments.problems.multi_domain import MultiDomainSettings
from mixsubmod.experiments.problems.pricing import PricingSettings
from mixsubmod.experiments.problems.regression import RegressionSettings
from mixsubmod.experiments.problems.settings import Settings
from mixsubmod.experiments.problems.subset import SubsetSettings
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem

KINDS: dict[str, type[Settings]] = {
    "regression": RegressionSettings,
    "denoising": DenoisingSettings,
    "pricing": PricingSettings,
    "subset": SubsetSettings,
    "multi-domain": MultiDomainSettings,
}


def describe_kinds() -> dict[str, str]:
    return {kind: f"{model.__doc__} ({', '.join(model.model_fields)})" for kind, model in KINDS.items()}


def build_instance(kind: str, settings: Mapping[str, Any], sources: Mapping[str, Source]) -> Instance:
    """A fresh instance, which shares no cached factorisation with an earlier run."""
    data = sources["data"].unchanged_path() if "data" in sources else None
    if not is_plugin(kind):
        return KINDS[kind](**settings).build(data)
    problem = load_plugin(kind, sources.get("problem"))(**{**settings, **({"data": data} if data else {})})
    if not isinstance(problem, Problem):
        raise InputError(f"the function returned {type(problem).__name__}, not a mixsubmod.Problem.")
    return PlainInstance(problem)
