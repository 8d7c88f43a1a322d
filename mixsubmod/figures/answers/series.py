"""Draw a user's series against its labels, however long it is."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mixsubmod.figures.answers.canvas import MOST_POINTS, shortened
from mixsubmod.figures.style import DATA_COLOUR

_MOST_MARKERS = 200
_MOST_TEXT_TICKS = 6
_LONGEST_TICK = 20
# Databases use the years 1 and 9999 for no date, and those do not plot.
_FIRST_YEAR = np.datetime64("1000")
_LAST_YEAR = np.datetime64("9000")


def draw_series(axes: Axes, labels: np.ndarray, y: np.ndarray, names: tuple[str, str]) -> np.ndarray:
    """Draw the data in grey, and return each sample's place on the horizontal axis."""

    def label_at(place: float, _: int) -> str:
        return shortened(str(labels[int(place)]), _LONGEST_TICK) if 0 <= place < len(y) else ""

    times = labels
    if not can_be_an_axis(labels):
        times = np.arange(len(y))
        axes.xaxis.set_major_locator(MaxNLocator(_MOST_TEXT_TICKS, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(label_at))
    shown = outline(y)
    marker = "." if len(y) <= _MOST_MARKERS else None
    axes.plot(times[shown], y[shown], color=DATA_COLOUR, linewidth=0.7, marker=marker, label="data")
    label_name, value_name = names
    axes.set(xlabel=shortened(label_name), ylabel=shortened(value_name), xmargin=0.01)
    return times


def can_be_an_axis(times: np.ndarray) -> bool:
    """Numbers or dates, in order. Some may repeat, as where two scans are joined."""
    if times.dtype.kind not in "Mfi":
        return False
    if times.dtype.kind == "M" and (times.min() < _FIRST_YEAR or times.max() > _LAST_YEAR):
        return False
    is_ordered = (times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all()
    is_mostly_distinct = 2 * np.count_nonzero(times[1:] != times[:-1]) >= len(times) - 1
    return bool(is_ordered and is_mostly_distinct)


def outline(values: np.ndarray) -> np.ndarray:
    """The indices worth drawing: in a long series, each stretch's lowest and highest, so no peak is lost."""
    stretch = 2 * len(values) // MOST_POINTS
    if stretch < 2:
        return np.arange(len(values))
    blocks = np.pad(np.nan_to_num(values), (0, -len(values) % stretch), mode="edge").reshape(-1, stretch)
    starts = stretch * np.arange(len(blocks))
    return np.union1d(starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1))
