"""The keys of a config that say how results are shown. None is part of a run's identity."""

from collections.abc import Collection, Sequence
from typing import Any, Literal

from mixsubmod.experiments.reading.fields import Section, checked
from mixsubmod.experiments.reading.yaml_file import Place, SettingError
from mixsubmod.model.errors import suggestion

QUANTITIES = ("cost", "excess", "gap", "time", "cpu_time", "iterations")  # what a run has beside its metrics
PROGRESS_AXES = ("iteration", "time")  # along which a panel follows a run
MAX_PANELS = 24
_NO_CURVE = ("cpu_time", "iterations")

Band = Literal["range", "quartiles"]
Scale = Literal["linear", "log"]


class Panel(Section):
    """One item under `panels`. A scale that is left out is chosen to suit the values."""

    x: str
    y: str
    band: Band | None = None
    xscale: Scale | None = None
    yscale: Scale | None = None


def checked_panel(given: Any, place: Place, settings: Collection[str], metrics: Sequence[str]) -> Panel:
    """`settings` are those of the problem and the solvers, and `metrics` all that may be named."""
    if not isinstance(given, dict):
        raise SettingError(place, "should be a mapping like {x: n, y: f1}.")
    panel = checked(Panel, given, place)
    axes = [*PROGRESS_AXES, *settings]
    if panel.x not in axes:
        raise SettingError((*place, "x"), f"not time, iteration or a setting. {suggestion(panel.x, axes)}")
    # A user's metric also goes by the name of its function alone.
    names = {metric.rpartition(":")[2]: metric for metric in reversed(metrics)}
    names |= {name: name for name in (*QUANTITIES, *(metric for metric in metrics if ":" in metric))}
    if panel.y not in names:
        hint = suggestion(panel.y, names)
        raise SettingError((*place, "y"), f"unknown, or a metric that is not under `metrics`. {hint}")
    if panel.x in PROGRESS_AXES and panel.y in (*_NO_CURVE, panel.x):
        raise SettingError((*place, "y"), f"{panel.y} cannot be drawn against {panel.x}, only a setting.")
    return panel.model_copy(update={"y": names[panel.y]})
