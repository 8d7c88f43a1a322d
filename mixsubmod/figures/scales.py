"""Choose the scale and the ticks of an axis to suit its values."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from mixsubmod.figures.style import literal

_MAX_CATEGORIES = 30
_CATEGORY_LETTERS = 20
_CATEGORY_ANGLE = 30
_MAX_TICKS = 6
_MAX_DECADE_TICKS = 7
_ROUND_STEPS = [1, 2, 5, 10]
# Values that span this factor, in steps that grow at least this much, were swept logarithmically.
_WIDE_SPAN = 10
_GROWING_STEPS = 3
_SHARES = ("precision", "recall", "f1")
_SHARE_MARGIN = 0.04
_LEAST_ZERO_ROOM = 0.6  # in decades, between 0 and the first power of ten
_ZERO_ROOM_SHARE = 1 / 8  # of the whole axis, if that is more


def scale_for(axes: Axes, quantity: str, values: pd.Series, chosen: str | None = None) -> None:
    """Set the y axis, once its curves are drawn. `chosen` is the scale that the config asks for."""
    if chosen == "linear":
        return
    if quantity in ("time", "cpu_time"):
        _log_in_decades(axes, values)
    elif quantity in ("excess", "gap") or (chosen == "log" and (values == 0).any() and values.min() == 0):
        log_from_zero(axes, values)
    elif chosen == "log":
        _log_in_decades(axes, values)
    elif quantity in _SHARES:
        axes.set_ylim(-_SHARE_MARGIN, 1 + _SHARE_MARGIN)


def iteration_axis(axes: Axes, logarithmic: bool) -> None:
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(_MAX_TICKS - 1, integer=True, min_n_ticks=1))


def time_axis(axes: Axes) -> None:
    """A logarithmic x axis, once its curves are drawn."""
    axes.set_xscale("log")
    axes.set_xlim(_with_two_decades(*axes.get_xlim()))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _log_in_decades(axes: Axes, values: pd.Series) -> None:
    if not (np.isfinite(values) & (values > 0)).any():
        return
    axes.set_yscale("log")
    axes.set_ylim(_with_two_decades(*axes.get_ylim()))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _with_two_decades(low: float, high: float) -> tuple[float, float]:
    """Limits within which at least two ticks have labels."""
    if np.log10(high / low) >= 2:
        return low, high
    return 10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high))


def log_from_zero(axes: Axes, values: pd.Series) -> None:
    """Logarithmic, so that a small discretisation error shows, but with a true 0 for the exact methods."""
    positive = values[(values > 0) & np.isfinite(values)]
    if positive.empty:
        axes.set(ylim=(-0.05, 1), yticks=[0])
        return
    low = int(np.floor(np.log10(positive.min())))
    high = int(np.ceil(np.log10(positive.max())))
    zero_room = max(_LEAST_ZERO_ROOM, (high - low) * _ZERO_ROOM_SHARE)
    axes.set_yscale("symlog", linthresh=10.0**low, linscale=zero_room)
    powers = range(low, high + 1, 1 + (high - low) // _MAX_DECADE_TICKS)
    axes.set_yticks([0, *(10.0**power for power in powers)])
    axes.set_ylim(-0.25 * 10.0**low, 10.0**high)


def positions(axes: Axes, values: pd.Series, chosen: str | None = None) -> pd.Series:
    """Where each value lies on the x axis, which is made logarithmic or categorical to suit them."""
    known = values.dropna()
    if not all(type(value) in (int, float) for value in known.unique().tolist()):
        return _categories(axes, known).reindex(values.index)
    distinct = np.sort(known.unique().astype(float))
    if distinct[0] > 0 and (chosen == "log" or (chosen is None and _looks_logarithmic(distinct))):
        axes.set_xscale("log")
        if distinct[-1] < _WIDE_SPAN**2 * distinct[0] and len(distinct) <= _MAX_TICKS:
            axes.set_xticks(distinct, [f"{value:,.4g}" for value in distinct])
            axes.set_xticks([], minor=True)
    else:
        whole = bool((distinct % 1 == 0).all())
        axes.xaxis.set_major_locator(
            MaxNLocator(_MAX_TICKS, integer=whole, steps=_ROUND_STEPS, min_n_ticks=1)
        )
    return values.astype(float)


def _looks_logarithmic(distinct: np.ndarray) -> bool:
    steps = np.diff(distinct)
    if distinct[-1] < _WIDE_SPAN * distinct[0]:
        return False
    return bool(steps[-1] >= _GROWING_STEPS * steps[0] and steps[-1] == steps.max())


def _categories(axes: Axes, values: pd.Series) -> pd.Series:
    names = sorted(values.astype(str).unique())
    if len(names) <= _MAX_CATEGORIES:
        texts = [literal(name, _CATEGORY_LETTERS) for name in names]
        axes.set_xticks(range(len(names)), texts, rotation=_CATEGORY_ANGLE, ha="right")
    return values.astype(str).map(names.index)
