"""Turn one point of a sweep into a checked, hashed spec for an instance or a solver."""

import inspect
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from mixsubmod.experiments.identity import Source, digest_of
from mixsubmod.experiments.plugins import (
    check_arguments,
    is_plugin,
    load_plugin,
    plugin_digest,
    plugin_file,
    wanted_stop,
)
from mixsubmod.experiments.problems.table import KINDS
from mixsubmod.experiments.reading.config import Config, Stop
from mixsubmod.experiments.reading.fields import Section, checked
from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.experiments.run import InstanceSpec, SolverSpec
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
        if is_plugin(kind):
            with blaming(_KIND):
                source = self._plugin_source(Placed(kind, _KIND))
                self.sources = {"problem": source} if source else {}
                self.code = plugin_digest(kind, source)
            self.setting_names = list(inspect.signature(load_plugin(kind, source)).parameters)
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

    def instance(self, given: Mapping[str, Placed]) -> InstanceSpec:
        if is_plugin(self.kind):
            settings = _values(given)
            with blaming(("problem",)):
                check_arguments(load_plugin(self.kind, self.sources.get("problem")), settings)
            identity = dict(settings)
        else:
            present = {key: item for key, item in given.items() if item.value is not None}
            model = _checked(KINDS[self.kind], present, ("problem",))
            settings = model.model_dump(exclude_none=True)
            identity = settings | model.hidden_inputs()
        sources = self.sources
        if isinstance(settings.get("data"), str) and (is_plugin(self.kind) or model.reads_file()):
            with blaming(given["data"].place):
                sources = sources | {"data": Source.of(self.config.file(*given["data"]))}
            identity["data"] = sources["data"].digest  # what the file holds counts, not what it is called
        return InstanceSpec(digest_of(self.code, identity), self.kind, settings, sources)

    def solver(self, name: Placed, given: Mapping[str, Placed], entry: int) -> SolverSpec:
        place: Place = ("solvers", entry)
        own_stop = {key: item for key, item in given.items() if key in self.stop}
        inherited = {key: Placed(value, ("stop", key)) for key, value in self.stop.items()}
        stop = _checked(Stop, inherited | own_stop, place).model_dump()
        options = _values({key: item for key, item in given.items() if key not in own_stop})
        source, code = None, name.value
        if is_plugin(name.value):
            with blaming(name.place):
                source = self._plugin_source(name)
                function, code = load_plugin(name.value, source), plugin_digest(name.value, source)
                check_arguments(function, wanted_stop(function, stop) | options, "problem")
        else:
            from mixsubmod.solvers.registry import check_solver

            with blaming(name.place):
                check_solver(name.value, {})
            for key, value in options.items():
                if isinstance(value, list | dict):
                    raise SettingError(
                        given[key].place, f"to sweep it, write sweep: {{{key}: ...}} in its place."
                    )
                with blaming(given[key].place):
                    check_solver(name.value, {key: value})
        return SolverSpec(digest_of(code, options, stop), name.value, options, stop, source, entry)

    def _plugin_source(self, name: Placed) -> Source | None:
        file = plugin_file(name.value)
        return None if file is None else Source.of(self.config.file(file, name.place))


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
