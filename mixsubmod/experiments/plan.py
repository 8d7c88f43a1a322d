"""Expand a config into its runs, each with its identity."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from mixsubmod.experiments.identity import code_digest, digest_of
from mixsubmod.experiments.reading.config import Config, Outline, Stop
from mixsubmod.experiments.reading.fields import checked
from mixsubmod.experiments.reading.sweep import MAX_RUNS, swept_values
from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.experiments.run import InstanceSpec, Run, without_folders
from mixsubmod.experiments.specs import Placed, Specs
from mixsubmod.model.errors import MixsubmodWarning

Axes = dict[str, list[Placed]]  # setting: the values that it takes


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
        }


@dataclass(frozen=True)
class _Entry:
    """One item under `solvers`, with the sweep that applies to it."""

    position: int
    name: Placed
    options: dict[str, Placed]
    option_axes: Axes
    instance_axes: Axes


def make_plan(config: Config) -> Plan:
    """Check every setting and list the runs. No instance is built yet."""
    with config.locating_faults():
        outline = config.outline()
        specs = Specs(config, outline.problem.get("kind"), checked(Stop, outline.stop, ("stop",)))
        fixed = _placed(outline.problem, ("problem",), but=("kind",))
        shared = _axes(outline.sweep, ("sweep",))
        for key in shared:
            specs.require_problem_setting(key, ("sweep", key))
        entries = list(_entries(outline, shared, specs, set(fixed) | set(shared)))
        if not entries:
            raise SettingError(("solvers",), "none of them is installed.")
        _check_size(entries)
        swept = {key: values for entry in entries for key, values in entry.instance_axes.items()} | shared
        firsts = {key: values[0] for key, values in swept.items()}
        # The drawn instance has the settings under `problem`, and elsewhere the first swept value.
        base = firsts | {key: given for key, given in fixed.items() if given.value is not None}
        drawn = specs.instance(base)
        runs = _runs(entries, base, drawn, specs)
    resolved = outline.model_dump(exclude_none=True) | {
        "problem": {"kind": drawn.kind, **drawn.settings},
        "solvers": [{"name": item} if isinstance(item, str) else item for item in outline.solvers],
        "stop": specs.stop,
    }
    axes = list(dict.fromkeys([*shared, *swept]))
    return Plan(config, outline.name, outline.figure, runs, drawn, axes, without_folders(resolved))


def _placed(section: Mapping[str, Any], place: Place, but: tuple[str, ...]) -> dict[str, Placed]:
    return {key: Placed(value, (*place, key)) for key, value in section.items() if key not in but}


def _axes(sweep: Any, place: Place) -> Axes:
    if not isinstance(sweep, dict):
        raise SettingError(place, "should map each swept setting to a list or a range.")
    return {
        key: [Placed(value, (*place, key)) for value in swept_values(given, (*place, key))]
        for key, given in sweep.items()
    }


def _entries(outline: Outline, shared: Axes, specs: Specs, named: set[str]) -> Iterator[_Entry]:
    if not outline.solvers:
        raise SettingError(("solvers",), "list at least one solver, such as auto.")
    for position, item in enumerate(outline.solvers):
        place: Place = ("solvers", position)
        if isinstance(item, str):
            yield _Entry(position, Placed(item, place), {}, {}, shared)
            continue
        if not isinstance(item, dict) or not isinstance(item.get("name"), str):
            raise SettingError(
                place, "should be a solver's name, or a mapping like {name: pgd+qp, sweep: ...}."
            )
        if _is_absent(item, place):
            continue
        own = _axes({} if item.get("sweep") is None else item["sweep"], (*place, "sweep"))
        thinner = {key: values for key, values in own.items() if key in named or key in specs.setting_names}
        options = _placed(item, place, but=("name", "sweep", "if_installed"))
        option_axes = {key: values for key, values in own.items() if key not in thinner}
        yield _Entry(position, Placed(item["name"], (*place, "name")), options, option_axes, shared | thinner)


def _is_absent(solver: Mapping[str, Any], place: Place) -> bool:
    """Whether the package that the solver's `if_installed` names is missing, which earns a warning."""
    package = solver.get("if_installed")
    if package is None:
        return False
    if not isinstance(package, str) or not package.isidentifier():
        raise SettingError((*place, "if_installed"), "should be the name by which one package is imported.")
    if find_spec(package):
        return False
    note = f"skipped {solver['name']}, because {package} is not installed."
    warnings.warn(note, MixsubmodWarning, stacklevel=1)
    return True


def _check_size(entries: list[_Entry]) -> None:
    count = sum(math.prod(map(len, (entry.instance_axes | entry.option_axes).values())) for entry in entries)
    if count > MAX_RUNS:
        size = f"{count:,}" if count < 10**15 else "too many"
        raise SettingError(("sweep",), f"{size} runs; the limit is {MAX_RUNS:,} a config. Split or thin it.")


def _points(axes: Axes) -> Iterator[dict[str, Placed]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _runs(entries: list[_Entry], base: dict[str, Placed], drawn: InstanceSpec, specs: Specs) -> list[Run]:
    runs: dict[str, Run] = {}
    instances: dict[str, InstanceSpec] = {}
    for entry in entries:
        solvers = [
            specs.solver(entry.name, entry.options | point, entry.position)
            for point in _points(entry.option_axes)
        ]
        swept = (specs.instance(base | point) for point in _points(entry.instance_axes))
        for instance in itertools.chain(swept, [drawn]):
            instance = instances.setdefault(instance.id, instance)
            for solver in solvers:
                run_id = digest_of(code_digest(), instance.id, solver.id)
                runs.setdefault(run_id, Run(run_id, instance, solver))
    order = {instance_id: position for position, instance_id in enumerate(instances)}
    return sorted(runs.values(), key=lambda run: order[run.instance.id])
