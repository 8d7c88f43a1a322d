"""Load the experiments of a results folder, draw each, and save the figures."""

import shlex
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import (
    StoredExperiment,
    experiment_folders,
    load_experiment,
    read_manifest,
    readable_folders,
)
from mixsubmod.figures.caveats import caveats
from mixsubmod.figures.layouts import Layout, layout_of
from mixsubmod.figures.style import PAGE_WIDTH, PRINT_SETTINGS, RED, Looks, letters_across, literal
from mixsubmod.figures.suite import suite_figure
from mixsubmod.files.atomic import atomic_path
from mixsubmod.model.errors import InputError, MixsubmodWarning, suggestion

PAPER_CONFIGS = {1: "regression", 2: "denoise", 3: "pricing", 4: "discretization"}
# Without these, the same results give the same bytes.
_UNDATED: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_MAX_CAVEAT_LINES = 6
_CAVEAT_POINTS = 7.5
_DPI = 200


def load_results(results: Path, solvers: Sequence[str] = ()) -> list[StoredExperiment]:
    """The experiments in a results folder, those of the paper's figures first. There is at least one.

    With `solvers`, which are labels or names, only those are shown, and only the experiments that have one.
    """
    experiments = [load_experiment(folder) for folder in readable_folders(results)]
    if not experiments:
        raise InputError(f"{results} holds no results. Make some with: {_command(results, *PAPER_CONFIGS)}")
    if solvers:
        experiments = _with_only(experiments, solvers)
    return sorted(experiments, key=_place_in_paper)


def absent_figures(results: Path) -> list[str]:
    """For each of the paper's figures that has no results, the command that makes them.

    Nothing is said of a folder that holds none of the paper's figures.
    """
    if experiment_folders(results) == [results]:
        return []
    present = {read_manifest(folder)["figure"] for folder in readable_folders(results)}
    if present.isdisjoint(PAPER_CONFIGS):
        return []
    return [_absent(results, number) for number in PAPER_CONFIGS if number not in present]


def save_figures(
    results: Path, number: int | None, suffix: str, solvers: Sequence[str] = (), width: float = PAGE_WIDTH
) -> list[Path]:
    """Draw every experiment, or those of one of the paper's figures, into `results/figures`."""
    if number is not None and not experiment_folders(results):
        raise InputError(_absent(results, number))
    named = _file_names(load_results(results, solvers))
    chosen = {name: each for name, each in named.items() if number in (None, each.figure)}
    if number is not None and not chosen:
        raise InputError(_absent(results, number))
    written = []
    for name, experiment in chosen.items():
        warn_of_caveats(experiment)
        path = results / "figures" / f"{name}.{suffix}"
        save(path, render(experiment, layout_of(experiment), suffix, width=width))
        written.append(path)
    if number is None and (suite := suite_among(named.values())):
        path = results / "figures" / f"{suite_file_name(named)}.{suffix}"
        save(path, render_suite(suite, suffix, width=width))
        written.append(path)
    return written


def suite_file_name(taken: Collection[str]) -> str:
    """`suite`, unless an experiment has that name."""
    name = "suite"
    while name in taken:
        name += "-all"
    return name


def save(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def warn_of_caveats(experiment: StoredExperiment) -> None:
    for note in caveats(experiment):
        warnings.warn(f"{experiment.name}: {note}.", MixsubmodWarning, stacklevel=1)


def render(
    experiment: StoredExperiment, layout: Layout, suffix: str, dpi: int = _DPI, width: float = PAGE_WIDTH
) -> bytes:
    """The image file of a layout, `width` inches wide, with its legend and with any caveat printed on it."""

    def draw(figure: Figure, looks: Looks) -> None:
        layout(figure, experiment, looks)

    return _rendered(draw, [experiment], caveats(experiment), suffix, dpi, width)


def render_suite(
    suite: Sequence[StoredExperiment], suffix: str, dpi: int = _DPI, width: float = PAGE_WIDTH
) -> bytes:
    """The image file of the profiles over a suite's experiments."""

    def draw(figure: Figure, looks: Looks) -> None:
        suite_figure(figure, suite, looks)

    partial = [each.name for each in suite if len(each.all_runs) + len(each.skipped) < each.planned]
    notes = [f"partial sweeps: {', '.join(partial)}"] if partial else []
    return _rendered(draw, suite, notes, suffix, dpi, width)


def suite_among(experiments: Iterable[StoredExperiment]) -> list[StoredExperiment]:
    return [each for each in experiments if each.is_in_suite and each.instance_ids]


def _rendered(
    draw: Callable[[Figure, Looks], None],
    experiments: Sequence[StoredExperiment],
    notes: Sequence[str],
    suffix: str,
    dpi: int,
    width: float,
) -> bytes:
    labels = [label for each in experiments for label in each.labels]
    solvers = {run.label: run.solver for each in experiments for run in each.runs.itertuples()}
    with matplotlib.style.context(["default", PRINT_SETTINGS]):
        figure = Figure(figsize=(width, width), layout="constrained")
        looks = Looks(solvers)
        if experiments[0].is_in_suite:
            looks.reserve(labels)
        draw(figure, looks)
        looks.add_legend(figure, first=labels)
        letters = letters_across(figure)
        lines = [literal(line, letters) for note in notes for line in textwrap.wrap(note, letters)]
        if lines:
            figure.suptitle("\n".join(lines[:_MAX_CAVEAT_LINES]), color=RED, size=_CAVEAT_POINTS)
        image = BytesIO()
        figure.savefig(image, format=suffix, dpi=dpi, metadata=_UNDATED[suffix])
    return image.getvalue()


def _with_only(experiments: list[StoredExperiment], solvers: Sequence[str]) -> list[StoredExperiment]:
    known: list[str] = []
    narrowed = []
    for experiment in experiments:
        runs = experiment.all_runs
        known += [*runs["label"].unique(), *runs["solver"].unique()]
        chosen = runs["label"].isin(solvers) | runs["solver"].isin(solvers)
        if chosen.any():
            narrowed.append(replace(experiment, chosen=set(runs.loc[chosen, "label"])))
    for solver in solvers:
        if solver not in known:
            raise InputError(
                f"No stored run has the solver {solver!r}. {suggestion(solver, dict.fromkeys(known))}"
            )
    return narrowed


def _place_in_paper(experiment: StoredExperiment) -> tuple[int, bool]:
    return experiment.figure or len(PAPER_CONFIGS) + 1, experiment.name not in PAPER_CONFIGS.values()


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
    """A whole command line, to be pasted."""
    out = [] if results == Path("results") else ["--out", str(results)]
    return shlex.join(["mixsubmod", "run", *(PAPER_CONFIGS[number] for number in numbers), *out])
