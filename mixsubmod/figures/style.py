"""How figures look: the paper's colours, and dashes and markers that survive greyscale."""

import math
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

PAGE_WIDTH = 7.2  # inches: the text width of a two-column page
PANEL_HEIGHT = 2.4
_LEAST_PANEL_WIDTH = 2.2
_LETTERS_AN_INCH = 17.5  # in a legend or a note
_HANDLE_LETTERS = 10  # the room that a legend's line takes
_LEGEND_ROW_HEIGHT = 0.17

BLUE = "#1f4fd8"
RED = "#d62728"
BLACK = "#000000"
GREEN = "#00915f"
ORANGE = "#e08a00"
GREY = "#8c8c8c"
# For the pictures of `mixsubmod solve`.
ANSWER_COLOUR = "#0072B2"
DATA_COLOUR = "#A6A6A6"
ACCENT_COLOUR = "#D55E00"

PRINT_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "axes.axisbelow": True,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 3.2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse the default Type 3 fonts
    "svg.hashsalt": "mixsubmod",
    "agg.path.chunksize": 10_000,
}

DOTTED = (0, (1, 1.6))
_SOLID = "-"
_LONG = (0, (6, 2))
_SHORT = (0, (3, 1.5))
_DASH_DOT = (0, (5, 1.5, 1, 1.5))
_DASH_DOTS = (0, (4, 1.2, 1, 1.2, 1, 1.2))
_PAPER_LOOKS: dict[str, tuple[str, Any, str]] = {
    "cont-submodular": (BLUE, _DASH_DOT, "D"),
    "lift+cont-submodular": (BLUE, _DASH_DOT, "D"),
    "pgd+qp": (RED, _LONG, "v"),
    "pgd+fnnqp": (RED, _SHORT, "^"),
    "mnp+qp": (BLACK, _DASH_DOTS, "s"),
    "mnp+fnnqp": (BLACK, _SOLID, "o"),
    "lift+mnp+fnnqp": (BLACK, _SOLID, "o"),
    "auto": (GREEN, (0, (9, 1)), "*"),
}
_SPARE_COLOURS = ("#8e44ad", ORANGE, "#17a2c6", "#8c564b", "#d6569f", "#6b7a00", GREY)
_SPARE_DASHES = (_SHORT, _DASH_DOT, _LONG, _DASH_DOTS, _SOLID)
_SPARE_MARKERS = "P<ph>X"  # neighbours differ at a glance
_MAX_LEGEND_ENTRIES = 30
_LONGEST_TEXT = 60


def literal(text: str, longest: int = _LONGEST_TEXT) -> str:
    """A user's text, cut to fit and safe from being read as a formula or as a hidden label."""
    text = " ".join(text.split())
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 + 1 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def letters_across(figure: Figure) -> int:
    return int(_LETTERS_AN_INCH * figure.get_figwidth())


def grid_shape(count: int, width: float) -> tuple[int, int]:
    """The rows and columns for so many panels in a figure of this width, with the rows evenly filled."""
    most_columns = max(int(width / _LEAST_PANEL_WIDTH), 1)
    rows = math.ceil(count / most_columns)
    return rows, math.ceil(count / max(rows, 1))


def add_panels(area: Figure | SubFigure, count: int, width: float) -> list[Axes]:
    grid = area.add_gridspec(*grid_shape(count, width))
    return [area.add_subplot(grid[place]) for place in range(count)]


def panel_grid(figure: Figure, count: int, height: float = PANEL_HEIGHT) -> list[Axes]:
    """So many panels, wrapped to the figure's width. The figure gets the height that they need."""
    rows, _ = grid_shape(count, figure.get_figwidth())
    figure.set_figheight(rows * height)
    return add_panels(figure, count, figure.get_figwidth())


class Looks:
    """Gives each series one look throughout a figure, and draws the legend of those used."""

    def __init__(self, solvers: Mapping[str, str] | None = None) -> None:
        """`solvers` gives the solver behind a label, which keeps its colour under any name."""
        self._solvers = solvers or {}
        self._looks: dict[str, dict[str, Any]] = {}
        self._reserved: dict[str, dict[str, Any]] = {}
        self._spares = zip(cycle(_SPARE_COLOURS), cycle(_SPARE_DASHES), cycle(_SPARE_MARKERS))

    def of(self, label: str) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        if label in self._reserved:
            return self._looks.setdefault(label, self._reserved[label])
        if label not in self._looks:
            look = _PAPER_LOOKS.get(self._solvers.get(label, label))
            if look is None or any(look[2] == used["marker"] for used in self._looks.values()):
                look = next(self._spares)
            colour, dashes, marker = look
            self._looks[label] = {
                "color": colour,
                "linestyle": dashes,
                "marker": marker,
                "markerfacecolor": "white" if marker in "vs" else colour,
                "markersize": 5.5 if marker == "*" else 3.6,
            }
        return self._looks[label]

    def reserve(self, labels: Iterable[str]) -> None:
        """Hand out these looks first, so that figures with the same labels agree whichever ones they draw."""
        self._reserved = {label: self.of(label) for label in labels}
        self._looks = {}

    def points(self, label: str) -> dict[str, Any]:
        """The same look with no line between the markers."""
        return self.of(label) | {"linestyle": ""}

    def reference(self, label: str, colour: str = "#555555", dashes: Any = DOTTED) -> dict[str, Any]:
        """The look of a bound or an optimum: without markers, and by default dotted, as no series is."""
        look = {"color": colour, "linestyle": dashes, "marker": "", "linewidth": 1.4}
        return self._looks.setdefault(label, look)

    def add_legend(self, figure: Figure, first: Iterable[str] = ()) -> None:
        """The legend lists the solvers `first`, each with its variants, and then the rest."""
        solvers = [
            label
            for name in first
            for label in self._looks
            if label.partition(" (")[0] == name or label == name
        ]
        labels = list(dict.fromkeys([*solvers, *self._looks]))
        labels = labels[:_MAX_LEGEND_ENTRIES]
        if not labels:
            return
        letters = letters_across(figure)
        texts = [literal(label, min(letters - _HANDLE_LETTERS, _LONGEST_TEXT)) for label in labels]
        widths = [len(text) + _HANDLE_LETTERS for text in texts]
        columns = len(labels) if sum(widths) <= letters else max(letters // max(widths), 1)
        handles = [Line2D([], [], **self._looks[label]) for label in labels]
        figure.legend(handles, texts, loc="outside lower center", ncols=columns, columnspacing=1.4)
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_HEIGHT * math.ceil(len(labels) / columns))
