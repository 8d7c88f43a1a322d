"""Decide which figure each stored experiment gets, draw it, and save it."""

import shlex
import textwrap
import warnings
from collections.abc import Callable
from io import BytesIO
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment, experiment_folders, load_experiment
from mixsubmod.experiments.storage.tables import read_stamp, table_path
from mixsubmod.figures.budget import budget_figure
from mixsubmod.figures.caveats import caveats
from mixsubmod.figures.general import general_figure
from mixsubmod.figures.paper import discretization_figure, pricing_figure, signal_figure
from mixsubmod.figures.proofs import proofs_figure
from mixsubmod.figures.robust import robust_figure
from mixsubmod.figures.series import sweep_axes
from mixsubmod.figures.style import PRINT_SETTINGS, RED, Looks, literal
from mixsubmod.files.atomic import atomic_path
from mixsubmod.model.errors import InputError, MixsubmodWarning

Layout = Callable[[Figure, StoredExperiment, Looks], None]

PAPER_CONFIGS = {1: "regression", 2: "denoise", 3: "pricing", 4: "discretization"}
# Without these, the same results give the same bytes.
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def load_results(results: Path) -> list[StoredExperiment]:
    """The experiments in a results folder, those of the paper's figures first. There is at least one."""
    experiments = [load_experiment(folder) for folder in experiment_folders(results)]
    if not experiments:
        raise InputError(f"{results} holds no results. Make some with: {_command(results, *PAPER_CONFIGS)}")
    return sorted(experiments, key=lambda each: (each.figure or 5, each.name not in PAPER_CONFIGS.values()))


def absent_figures(results: Path) -> list[str]:
    """For each of the paper's figures that has no results, the command that makes them."""
    folders = experiment_folders(results)
    present = {read_stamp(table_path(folder, "runs"))["figure"] for folder in folders}
    return [
        _absent(results, number) for number in PAPER_CONFIGS if number not in present and folders != [results]
    ]


def save_figures(results: Path, number: int | None, suffix: str) -> list[Path]:
    """Draw every experiment, or those of one of the paper's figures, into `results/figures`."""
    if number is not None and not experiment_folders(results):
        raise InputError(_absent(results, number))
    named = _file_names(load_results(results))
    chosen = {name: each for name, each in named.items() if number in (None, each.figure)}
    if number is not None and not chosen:
        raise InputError(_absent(results, number))
    written = []
    for name, experiment in chosen.items():
        for note in caveats(experiment):
            warnings.warn(f"{experiment.name}: {note}.", MixsubmodWarning, stacklevel=1)
        image = render(experiment, layout_of(experiment), suffix)
        path = results / "figures" / f"{name}.{suffix}"
        path.parent.mkdir(exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_bytes(image)
        written.append(path)
    return written


def layout_of(experiment: StoredExperiment) -> Layout:
    if experiment.answered.empty:
        return _empty_figure
    if (experiment.answered["problem"] == "multi-domain").all():
        return robust_figure
    if experiment.figure in (1, 2):
        return signal_figure
    if experiment.figure == 3:
        return pricing_figure
    if experiment.figure == 4 and "k" in sweep_axes(experiment):
        return discretization_figure
    if (experiment.answered["problem"] == "subset").all() and "n" in sweep_axes(experiment):
        return proofs_figure
    # A plug-in problem's setting of that name means what its author likes.
    if "budget" in sweep_axes(experiment) and ":" not in experiment.answered["problem"].iloc[0]:
        return budget_figure
    return general_figure


def render(experiment: StoredExperiment, layout: Layout, suffix: str, dpi: int = 200) -> bytes:
    """The image file of a layout, with its legend and with any caveat printed on it."""
    with matplotlib.style.context(["default", PRINT_SETTINGS]):
        figure, looks = Figure(layout="constrained"), Looks()
        layout(figure, experiment, looks)
        looks.add_legend(figure, first=experiment.solvers)
        lines = [literal(line, 125) for note in caveats(experiment) for line in textwrap.wrap(note, 125)]
        if lines:
            figure.suptitle("\n".join(lines[:6]), color=RED, size=7.5)
        image = BytesIO()
        figure.savefig(image, format=suffix, dpi=dpi, metadata=_UNDATED[suffix])
    return image.getvalue()


def _empty_figure(figure: Figure, experiment: StoredExperiment, _: Looks) -> None:
    """Drawn all the same, so that no picture of earlier settings stays under the experiment's name."""
    figure.set_size_inches(5, 1.2)
    figure.text(0.5, 0.4, f"{literal(experiment.name)}: no answer stored yet", ha="center")


def _file_names(experiments: list[StoredExperiment]) -> dict[str, StoredExperiment]:
    named: dict[str, StoredExperiment] = {}
    for experiment in experiments:
        name = f"figure{experiment.figure}" if experiment.figure else experiment.name
        while name in named:
            name = f"{name}-{experiment.name}"
        named[name] = experiment
    return named


def _absent(results: Path, number: int) -> str:
    return f"Figure {number} has no results in {results}. Make them with: {_command(results, number)}"


def _command(results: Path, *numbers: int) -> str:
    out = [] if results == Path("results") else ["--out", str(results)]
    return shlex.join(["mixsubmod", "run", *(PAPER_CONFIGS[number] for number in numbers), *out])
