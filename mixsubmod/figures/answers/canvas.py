"""A figure that is saved whole or not at all, and that shows a user's names as they are written."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR
from mixsubmod.files.atomic import atomic_path
from mixsubmod.files.options import warn

MOST_POINTS = 8_000  # several to a pixel; more would only slow the drawing
MOST_BARS = 40
_LONGEST_TITLE = 110
_LONGEST_BAR_NAME = 44
_STYLE: Any = {
    "text.parse_math": False,  # a user's `$` is a dollar sign
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "date.converter": "concise",
    "legend.frameon": False,
}


@contextmanager
def saved_figure(path: Path, title: str, width: float, height: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        figure = Figure(figsize=(width, height), layout="constrained")
        figure.suptitle(shortened(title, _LONGEST_TITLE))
        yield figure
        with atomic_path(path.resolve()) as scratch:
            figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
    if path.suffix.lower() != ".svg" and any("Glyph" in str(item.message) for item in complaints):
        warn(f"{path}: the font lacks some letters in your names, which show as boxes.")


def draw_bars(axes: Axes, names: Sequence[str], sizes: np.ndarray) -> None:
    rows = np.arange(len(names))
    axes.barh(rows, sizes, color=[ANSWER_COLOUR if size > 0 else ACCENT_COLOUR for size in sizes])
    axes.set_yticks(rows, [shortened(name, _LONGEST_BAR_NAME) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
