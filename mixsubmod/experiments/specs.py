"""Turn one point of a sweep into a checked, hashed spec for an instance, a solver or a metric."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from mixsubmod.experiments.identity import Source, digest_of
from mixsubmod.experiments.metrics.spec import MetricSpec, metric_spec
from mixsubmod.experiments.plugins import (
    check_arguments,
    is_plugin,
    load_plugin,
    named_by,
    parameters_of,
    plugin_digest,
    plugin_file,
    takes_whole_number,
)
from mixsubmod.experiments.problems.budget import BudgetSettings
from mixsubmod.experiments.problems.instance import SHUFFLE
from mixsubmod.experiments.problems.table import KINDS, budget_keys
from mixsubmod.experiments.reading.config import Config, Stop
from mixsubmod.experiments.reading.fields import Section, as_whole, checked, takes_text, takes_whole
from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.experiments.run import InstanceSpec, SolverSpec
from mixsubmod.model.arrays import whole_number
from mixsubmod.model.errors import MixsubmodError, suggestion

_KIND: Place = ("problem", "kind")


class Placed(NamedTuple):
    """A value, and where the config gives it."""

    value: Any
    place: Place


@contextmanager
def blaming(place: Place, lead: str = "") -> Iterator[None]:
    """Attribute the package's errors to a place in the config."""
    try:
        yield
    except SettingError:
        raise
    except MixsubmodError as error:
        raise SettingError(place, f"{lead}{error}") from error


class Specs:
    """Makes the specs of one config."""

    def __init__(self, config: Config, kind: Any, stop: Stop) -> None:
        self.config = config
        self.stop = stop.model_dump()
        if not isinstance(kind, str):
            raise SettingError(_KIND, f"name the kind of problem. Choose from: {', '.join(KINDS)}.")
        self.kind = kind
        self.sources: dict[str, Source] = {}
        self.function: Callable[..., Any] | None = None  # of a plug-in problem
        self.budget_keys = list(BudgetSettings.model_fields)
        if is_plugin(kind):
            with blaming(_KIND):
                source = self._plugin_source(Placed(kind, _KIND))
                self.sources = {"problem": source} if source else {}
                self.code = plugin_digest(kind, source)
            self.function = load_plugin(kind, source)
            self.budget_keys = budget_keys(self.function)
            self.setting_names = list(parameters_of(self.function))
        elif kind in KINDS:
            self.code = kind
            self.setting_names = list(KINDS[kind].model_fields)
        else:
            raise SettingError(_KIND, f"unknown kind {kind!r}. {suggestion(kind, KINDS)}")

    def require_problem_setting(self, key: str, place: Place) -> None:
        if key not in self.setting_names and not is_plugin(self.kind):
            raise SettingError(
                place,
                f"not a setting of {self.kind}. {suggestion(key, self.setting_names)} "
                "A solver's option is swept under that solver's own `sweep`.",
            )

    def is_whole_setting(self, key: str) -> bool:
        if self.function is None:
            return takes_whole(KINDS[self.kind], key)
        return takes_whole_number(self.function, key)

    def is_whole_option(self, solver: Placed, key: str) -> bool:
        if key in self.stop:
            return takes_whole(Stop, key)
        # Every numeric option of a built-in solver counts something.
        return not is_plugin(solver.value) or takes_whole_number(self._plugin(solver), key)

    def is_own_option(self, solver: Placed, key: str) -> bool:
        """Whether the solver is a plug-in that names this argument."""
        return is_plugin(solver.value) and key in parameters_of(self._plugin(solver))

    def instance(self, given: Mapping[str, Placed]) -> InstanceSpec:
        if self.function is not None:
            settings = self._plugin_values(self.function, given)
            limits = {key: item for key, item in given.items() if key in self.budget_keys}
            _checked(BudgetSettings, limits, ("problem",))
            with blaming(("problem",)):
                check_arguments(self.function, {key: settings[key] for key in settings if key not in limits})
            identity = dict(settings)
        else:
            present = {key: self._typed(key, item) for key, item in given.items() if item.value is not None}
            model = _checked(KINDS[self.kind], present, ("problem",))
            settings = model.model_dump(exclude_none=True)
            identity = settings | model.hidden_inputs()
        sources = self.sources
        if isinstance(settings.get("data"), str) and (is_plugin(self.kind) or model.reads_file()):
            with blaming(given["data"].place):
                sources = sources | {"data": Source.of(self.config.file(*given["data"]))}
            identity["data"] = sources["data"].digest  # what the file holds counts, not what it is called
        return InstanceSpec(digest_of(self.code, identity), self.kind, settings, sources)

    def has_budget(self, instance: InstanceSpec) -> bool:
        is_implied = self.function is None and KINDS[self.kind].always_has_budget
        return is_implied or instance.settings.get("budget") is not None

    def solver(
        self, name: Placed, given: Mapping[str, Placed], entry: int, label: str, *, has_budget: bool
    ) -> SolverSpec:
        own_stop = {key: item for key, item in given.items() if key in self.stop}
        inherited = {key: Placed(value, ("stop", key)) for key, value in self.stop.items()}
        stop = _checked(Stop, inherited | own_stop, ("solvers", entry)).model_dump()
        own_options = {key: item for key, item in given.items() if key not in own_stop}
        if not is_plugin(name.value):
            options = _builtin_options(name, own_options)
            return SolverSpec(
                digest_of(name.value, options, stop), name.value, options, stop, None, entry, label
            )
        function = self._plugin(name)
        options = self._plugin_values(function, own_options)
        offered = dict.fromkeys([*stop, "record", *(self.budget_keys if has_budget else ())])
        with blaming(name.place):
            source = self._plugin_source(name)
            code = plugin_digest(name.value, source)
            check_arguments(function, named_by(function, offered) | options, "problem")
        return SolverSpec(digest_of(code, options, stop), name.value, options, stop, source, entry, label)

    def metric(self, name: Placed) -> MetricSpec:
        if not isinstance(name.value, str):
            raise SettingError(name.place, "should be a metric's name, or file.py:function.")
        with blaming(name.place):
            return metric_spec(name.value, self._plugin_source(name))

    def _typed(self, key: str, item: Placed) -> Placed:
        """A setting of a built-in kind. Where it names something, 2021 is a name and not a number."""
        if takes_text(KINDS[self.kind], key):
            return Placed(self.config.as_text(*item), item.place)
        return item

    def _plugin_values(self, function: Callable[..., Any], given: Mapping[str, Placed]) -> dict[str, Any]:
        """1e2 becomes an int where the function wants one. 2.0 stays the float that it was meant to be."""
        values = _values(given)
        for key, item in given.items():
            is_candidate = isinstance(item.value, float) and takes_whole_number(function, key)
            if is_candidate and (key in ("n", "seed") or "e" in self.config.as_text(*item).lower()):
                values[key] = as_whole(item.value)
        return values

    def _plugin(self, name: Placed) -> Callable[..., Any]:
        with blaming(name.place):
            return load_plugin(name.value, self._plugin_source(name))

    def _plugin_source(self, name: Placed) -> Source | None:
        file = plugin_file(name.value)
        return None if file is None else Source.of(self.config.file(file, name.place))


def _builtin_options(name: Placed, given: Mapping[str, Placed]) -> dict[str, Any]:
    from mixsubmod.solvers.registry import check_solver

    with blaming(name.place):
        check_solver(name.value, {})
    options = {key: as_whole(value) for key, value in _values(given).items()}
    for key, value in options.items():
        if isinstance(value, list | dict):
            raise SettingError(given[key].place, f"to sweep it, write sweep: {{{key}: ...}} in its place.")
        with blaming(given[key].place):
            if key != SHUFFLE:
                check_solver(name.value, {key: value})
            elif value is not None:
                whole_number(f"{SHUFFLE}, a seed,", value, minimum=0)
    return options


def _values(given: Mapping[str, Placed]) -> dict[str, Any]:
    for value, place in given.values():
        if isinstance(value, float) and math.isnan(value):
            raise SettingError(place, "should be a number, not NaN.")
    return {key: item.value for key, item in given.items()}


def _checked(model: type[Section], given: Mapping[str, Placed], section: Place) -> Any:
    """Check values gathered from several places, and blame the place that the bad one came from."""
    try:
        return checked(model, {key: item.value for key, item in given.items()}, ())
    except SettingError as error:
        key = str(error.place[0]) if error.place else ""
        raise SettingError(given[key].place if key in given else section, error.reason) from None
