"""How figures look: the paper's colours, and dashes and markers that survive greyscale."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

PAGE_WIDTH = 7.2  # inches: the text width of a two-column page
BLUE, RED, BLACK, GREEN, ORANGE, GREY = "#1f4fd8", "#d62728", "#000000", "#00915f", "#e08a00", "#8c8c8c"
# For the pictures of `mixsubmod solve`.
ANSWER_COLOUR, DATA_COLOUR, ACCENT_COLOUR = "#0072B2", "#A6A6A6", "#D55E00"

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
_SOLID, _LONG, _SHORT = "-", (0, (6, 2)), (0, (3, 1.5))
_DASH_DOT, _DASH_DOTS = (0, (5, 1.5, 1, 1.5)), (0, (4, 1.2, 1, 1.2, 1, 1.2))
_PAPER_LOOKS: dict[str, tuple[str, Any, str]] = {
    "cont-submodular": (BLUE, _DASH_DOT, "D"),
    "pgd+qp": (RED, _LONG, "v"),
    "pgd+fnnqp": (RED, _SHORT, "^"),
    "mnp+qp": (BLACK, _DASH_DOTS, "s"),
    "mnp+fnnqp": (BLACK, _SOLID, "o"),
    "lift+mnp+fnnqp": (BLACK, _SOLID, "o"),
    "auto": (GREEN, (0, (9, 1)), "*"),
}
_SPARE_COLOURS = ("#8e44ad", ORANGE, "#17a2c6", "#8c564b", "#d6569f", "#6b7a00", GREY)
_SPARE_DASHES = (_SHORT, _DASH_DOT, _LONG, _DASH_DOTS, _SOLID)
_SPARE_MARKERS = "PX<>ph"
_MAX_LEGEND_ENTRIES = 30


def literal(text: str, longest: int = 60) -> str:
    """A user's text, cut to fit and safe from being read as a formula or as a hidden label."""
    text = " ".join(text.split())
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 + 1 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


class Looks:
    """Gives each series one look throughout a figure, and draws the legend of those used."""

    def __init__(self) -> None:
        self._looks: dict[str, dict[str, Any]] = {}
        self._spares = zip(cycle(_SPARE_COLOURS), cycle(_SPARE_DASHES), cycle(_SPARE_MARKERS))

    def of(self, label: str) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        if label not in self._looks:
            look = _PAPER_LOOKS.get(label)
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

    def points(self, label: str) -> dict[str, Any]:
        """The same look with no line between the markers."""
        return self.of(label) | {"linestyle": ""}

    def reference(self, label: str, colour: str = "#555555", dashes: Any = DOTTED) -> dict[str, Any]:
        """The look of a bound or an optimum: without markers, and by default dotted, as no series is."""
        look = {"color": colour, "linestyle": dashes, "marker": "", "linewidth": 1.4}
        return self._looks.setdefault(label, look)

    def add_legend(self, figure: Figure, first: Iterable[str] = ()) -> None:
        labels = [label for label in dict.fromkeys([*first, *self._looks]) if label in self._looks]
        labels = labels[:_MAX_LEGEND_ENTRIES]
        if labels:
            texts = [literal(label) for label in labels]
            columns = max(1, min(len(labels), 135 // (max(map(len, texts)) + 10)))
            if sum(len(text) + 10 for text in texts) <= 125:
                columns = len(labels)
            handles = [Line2D([], [], **self._looks[label]) for label in labels]
            figure.legend(handles, texts, loc="outside lower center", ncols=columns, columnspacing=1.4)
