"""Expand a config into its runs, each with its identity."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from mixsubmod.experiments.identity import code_digest, digest_of
from mixsubmod.experiments.metrics.builtin import METRICS
from mixsubmod.experiments.metrics.spec import MetricSpec
from mixsubmod.experiments.reading.config import Config, Outline, Stop
from mixsubmod.experiments.reading.display import PROGRESS_AXES, Panel, checked_panel
from mixsubmod.experiments.reading.fields import checked
from mixsubmod.experiments.reading.sweep import MAX_RUNS, swept_values
from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.experiments.run import InstanceSpec, Run, without_folders
from mixsubmod.experiments.specs import Placed, Specs
from mixsubmod.model.errors import MixsubmodWarning

Axes = dict[str, list[Placed]]  # setting: the values that it takes
_DISPLAY_KEYS = ("label", "show")
_MAX_SPELLED_COUNT = 10**15


@dataclass(frozen=True)
class Plan:
    """Every run of a config, those of one instance together, so that a partial sweep compares solvers."""

    config: Config
    name: str
    figure: int | None
    runs: list[Run]
    drawn: InstanceSpec
    swept: list[str]
    resolved: dict[str, Any]
    labels: list[str]
    shown_best: list[str]
    metrics: list[MetricSpec]
    panels: list[Panel]
    band: str
    is_in_suite: bool
    absent: dict[str, str]  # for the label of each solver that is not installed, a note that says so

    @property
    def followed_metrics(self) -> list[MetricSpec]:
        """The metrics that a panel draws against time or iteration."""
        followed = {panel.y for panel in self.panels if panel.x in PROGRESS_AXES}
        return [metric for metric in self.metrics if metric.name in followed]

    def manifest(self) -> dict[str, Any]:
        """What the figures need to know of the plan. It is stored inside runs.parquet."""
        return {
            "name": self.name,
            "figure": self.figure,
            "planned": len(self.runs),
            "drawn_instance": self.drawn.id,
            "drawn_settings": without_folders(self.drawn.settings),
            "swept": self.swept,
            "solvers": list(dict.fromkeys(entry["name"] for entry in self.resolved["solvers"])),
            "labels": self.labels,
            "shown_best": self.shown_best,
            "metrics": [metric.name for metric in self.metrics],
            "panels": [panel.model_dump(exclude_none=True) for panel in self.panels],
            "band": self.band,
            "suite": self.is_in_suite,
            "absent": self.absent,
        }


@dataclass(frozen=True)
class _Entry:
    """One item under `solvers`, with the sweep that applies to it."""

    position: int
    name: Placed
    options: dict[str, Placed]
    option_axes: Axes
    instance_axes: Axes
    label: str
    shows_best: bool = False


def make_plan(config: Config) -> Plan:
    """Check every setting and list the runs. No instance is built yet."""
    with config.locating_faults():
        outline = config.outline()
        specs = Specs(config, outline.problem.get("kind"), checked(Stop, outline.stop, ("stop",)))
        fixed = _placed(outline.problem, ("problem",), but=("kind",))
        shared = _axes(outline.sweep, ("sweep",), specs.is_whole_setting)
        for key in shared:
            specs.require_problem_setting(key, ("sweep", key))
        absent: dict[str, str] = {}
        entries = list(_entries(outline, shared, specs, set(fixed) | set(shared), absent))
        if not entries:
            raise SettingError(("solvers",), "none of them is installed.")
        _check_size(entries)
        _check_labels(entries)
        swept = {key: values for entry in entries for key, values in entry.instance_axes.items()} | shared
        firsts = {key: values[0] for key, values in swept.items()}
        # The drawn instance has the settings under `problem`, and elsewhere the first swept value.
        base = firsts | {key: given for key, given in fixed.items() if given.value is not None}
        drawn = specs.instance(base)
        runs = _runs(entries, base, drawn, specs, is_in_suite=bool(outline.suite))
        metrics, panels = _metrics_and_panels(outline, specs, runs)
    resolved = outline.model_dump(exclude_none=True) | {
        "problem": {"kind": drawn.kind, **drawn.settings},
        "solvers": [{"name": item} if isinstance(item, str) else item for item in outline.solvers],
        "stop": specs.stop,
    }
    return Plan(
        config,
        outline.name,
        outline.figure,
        runs,
        drawn,
        swept=list(dict.fromkeys([*shared, *swept])),
        resolved=without_folders(resolved),
        labels=list(dict.fromkeys(entry.label for entry in entries)),
        shown_best=list(dict.fromkeys(entry.label for entry in entries if entry.shows_best)),
        metrics=metrics,
        panels=panels,
        band=outline.band or "range",
        is_in_suite=bool(outline.suite),
        absent=absent,
    )


def _metrics_and_panels(
    outline: Outline, specs: Specs, runs: list[Run]
) -> tuple[list[MetricSpec], list[Panel]]:
    """A built-in metric that a panel names need not be listed under `metrics`."""
    metrics: dict[str, MetricSpec] = {}
    for position, name in enumerate(outline.metrics or ()):
        metric = specs.metric(Placed(name, ("metrics", position)))
        metrics[metric.name] = metric
    settings = {"n": None}
    for run in runs if outline.panels else ():
        settings |= dict.fromkeys([*run.instance.settings, *run.solver.options, *run.solver.stop])
    panels = []
    for position, given in enumerate(outline.panels or ()):
        place: Place = ("panels", position)
        panel = checked_panel(given, place, settings, [*metrics, *METRICS])
        if panel.y in METRICS:
            metrics[panel.y] = specs.metric(Placed(panel.y, place))
        panels.append(panel)
    return list(metrics.values()), panels


def _placed(section: Mapping[str, Any], place: Place, but: tuple[str, ...]) -> dict[str, Placed]:
    return {key: Placed(value, (*place, key)) for key, value in section.items() if key not in but}


def _axes(sweep: Any, place: Place, is_whole: Callable[[str], bool]) -> Axes:
    if not isinstance(sweep, dict):
        raise SettingError(place, "should map each swept setting to a list or a range.")
    axes = {}
    for key, given in sweep.items():
        values = swept_values(given, (*place, key), whole=is_whole(key))
        axes[key] = [Placed(value, (*place, key)) for value in values]
    return axes


def _entries(
    outline: Outline, shared: Axes, specs: Specs, named: set[str], absent: dict[str, str]
) -> Iterator[_Entry]:
    """Those that are not installed go into `absent` instead."""
    if not outline.solvers:
        raise SettingError(("solvers",), "list at least one solver, such as auto.")
    for position, item in enumerate(outline.solvers):
        place: Place = ("solvers", position)
        if isinstance(item, str):
            yield _Entry(position, Placed(item, place), {}, {}, shared, without_folders(item))
            continue
        if not isinstance(item, dict) or not isinstance(item.get("name"), str):
            raise SettingError(
                place, "should be a solver's name, or a mapping like {name: pgd+qp, sweep: ...}."
            )
        if package := _missing_package(item, place):
            absent[str(item.get("label") or without_folders(item["name"]))] = f"{package} is not installed."
            note = f"skipped {item['name']}, because {package} is not installed."
            warnings.warn(note, MixsubmodWarning, stacklevel=1)
        else:
            yield _entry(item, position, shared, specs, named | set(specs.setting_names))


def _entry(item: dict[str, Any], position: int, shared: Axes, specs: Specs, settings: set[str]) -> _Entry:
    """`settings` are the problem's. Under a solver's `sweep`, they thin the shared sweep."""
    place: Place = ("solvers", position)
    name = Placed(item["name"], (*place, "name"))

    def is_whole(key: str) -> bool:
        return specs.is_whole_setting(key) if key in settings else specs.is_whole_option(name, key)

    own = _axes({} if item.get("sweep") is None else item["sweep"], (*place, "sweep"), is_whole)
    thinner = {key: values for key, values in own.items() if key in settings}
    option_axes = {key: values for key, values in own.items() if key not in thinner}
    # A plug-in that has an argument of such a name keeps it as its option.
    display = {key: item[key] for key in _DISPLAY_KEYS if key in item and not specs.is_own_option(name, key)}
    options = _placed(item, place, but=("name", "sweep", "if_installed", *display))
    if display.get("show") not in (None, "all", "best"):
        raise SettingError((*place, "show"), "should be all or best.")
    label = without_folders(name.value)
    if display.get("label") is not None:
        label = specs.config.as_text(display["label"], (*place, "label"))
    if not isinstance(label, str) or not label.strip():
        raise SettingError((*place, "label"), "should be some text.")
    return _Entry(
        position, name, options, option_axes, shared | thinner, label, display.get("show") == "best"
    )


def _check_labels(entries: list[_Entry]) -> None:
    """Entries of one label are drawn as one solver, so they must be one."""
    first_with: dict[str, _Entry] = {}
    for entry in entries:
        first = first_with.setdefault(entry.label, entry)
        if without_folders(first.name.value) != without_folders(entry.name.value):
            raise SettingError(("solvers", entry.position), f"{first.name.value} has the same label.")
        if first.shows_best != entry.shows_best:
            raise SettingError(
                ("solvers", entry.position), "its `show` differs, so it needs its own `label`."
            )


def _missing_package(solver: Mapping[str, Any], place: Place) -> str | None:
    """The package that the solver's `if_installed` names, if it is missing."""
    package = solver.get("if_installed")
    if package is None:
        return None
    if not isinstance(package, str) or not package.isidentifier():
        raise SettingError((*place, "if_installed"), "should be the name by which one package is imported.")
    return None if find_spec(package) else package


def _check_size(entries: list[_Entry]) -> None:
    count = sum(math.prod(map(len, (entry.instance_axes | entry.option_axes).values())) for entry in entries)
    if count > MAX_RUNS:
        size = f"{count:,}" if count < _MAX_SPELLED_COUNT else "too many"
        raise SettingError(("sweep",), f"{size} runs; the limit is {MAX_RUNS:,} a config. Split or thin it.")


def _points(axes: Axes) -> Iterator[dict[str, Placed]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _runs(
    entries: list[_Entry], base: dict[str, Placed], drawn: InstanceSpec, specs: Specs, *, is_in_suite: bool
) -> list[Run]:
    runs: dict[str, Run] = {}
    instances: dict[str, InstanceSpec] = {}
    labels_of: dict[str, list[str]] = {}
    # In a suite, a solver that needs a budget is no fault of a config without one. Its runs are skipped.
    has_budget = is_in_suite or specs.has_budget(drawn)
    for entry in entries:
        solvers = [
            specs.solver(
                entry.name, entry.options | point, entry.position, entry.label, has_budget=has_budget
            )
            for point in _points(entry.option_axes)
        ]
        swept = (specs.instance(base | point) for point in _points(entry.instance_axes))
        for instance in itertools.chain(swept, [drawn]):
            instance = instances.setdefault(instance.id, instance)
            for solver in solvers:
                # A row has one label, so a run that is wanted under a second is made again.
                labels = labels_of.setdefault(instance.id + solver.id, [])
                if solver.label not in labels:
                    labels.append(solver.label)
                run_id = digest_of(code_digest(), instance.id, solver.id, labels.index(solver.label))
                runs.setdefault(run_id, Run(run_id, instance, solver, is_in_suite))
    order = {instance_id: position for position, instance_id in enumerate(instances)}
    return sorted(runs.values(), key=lambda run: order[run.instance.id])
