"""A metric as a config names it, with the hash that says when its stored values are out of date."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mixsubmod.experiments.identity import Source, text_digest
from mixsubmod.experiments.metrics import builtin
from mixsubmod.experiments.plugins import check_arguments, is_plugin, load_plugin, plugin_digest
from mixsubmod.experiments.run import without_folders
from mixsubmod.model.errors import InputError, suggestion


@dataclass(frozen=True)
class MetricSpec:
    name: str
    digest: str
    function: builtin.Metric


def metric_spec(name: str, source: Source | None) -> MetricSpec:
    """`source` is the file of a plug-in that has one."""
    if is_plugin(name):
        function = load_plugin(name, source)
        try:
            check_arguments(function, {}, "problem", "x", "truth")
        except InputError:
            raise InputError("a metric must take three arguments: problem, x and truth.") from None
        return MetricSpec(without_folders(name), plugin_digest(name, source), function)
    if name not in builtin.METRICS:
        raise InputError(f"unknown metric {name!r}. {suggestion(name, builtin.METRICS)}")
    return MetricSpec(name, text_digest([Path(builtin.__file__)]), builtin.METRICS[name])


def require_truth(metrics: list[MetricSpec], truth: Any) -> None:
    for metric in metrics:
        if truth is None and metric.name in builtin.NEED_TRUTH:
            raise InputError(
                f"{metric.name} needs the true x, and this problem has none. Synthetic kinds have one, "
                "and a problem function can return (problem, truth)."
            )
