"""Write one self-contained HTML page about a results folder, and its summary table beside it."""

import base64
import json
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.caveats import caveats, hardware
from mixsubmod.figures.gallery import Layout, layout_of, load_results, render
from mixsubmod.figures.profile import performance_ratios, profile_figure
from mixsubmod.figures.series import in_words
from mixsubmod.files.atomic import atomic_path
from mixsubmod.model.errors import MixsubmodWarning
from mixsubmod.reports.claims import CLAIMS, verdicts
from mixsubmod.reports.exports import HEADINGS, as_csv, as_latex, as_markdown, cells
from mixsubmod.reports.summary import SolverSummary, summarise

MAX_LISTED = 50  # kinds of failure or warning, and disproved bounds, shown for one experiment
_DPI = 150


def write_report(results: Path) -> list[Path]:
    experiments = load_results(results)
    summaries = [summarise(experiment) for experiment in experiments]
    everything = [summary for own in summaries for summary in own]
    templates = Environment(
        loader=PackageLoader("mixsubmod.reports", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    judged = [(claim, list(verdicts(claim, experiments))) for claim in CLAIMS]
    page = templates.get_template("report.html").render(
        sections=[_section(*pair) for pair in zip(experiments, summaries, strict=True)],
        headings=HEADINGS[1:],
        claims=judged,
        outcomes=[verdict.outcome for _, own in judged for verdict in own],
        machines=_machines(experiments),
    )
    files = {
        results / "report.html": page,
        results / "summary.csv": as_csv(everything),
        results / "summary.md": as_markdown(everything),
        results / "summary.tex": as_latex(everything),
    }
    for path, text in files.items():
        # Excel needs the byte-order mark to read names beyond ASCII.
        encoding = "utf-8-sig" if path.suffix == ".csv" and not text.isascii() else "utf-8"
        with atomic_path(path) as scratch:
            scratch.write_text(text, encoding=encoding)
    return list(files)


def _section(experiment: StoredExperiment, summaries: list[SolverSummary]) -> dict[str, Any]:
    notes = caveats(experiment)
    for note in notes:
        warnings.warn(f"{experiment.name}: {note}.", MixsubmodWarning, stacklevel=1)
    answered = experiment.answered
    comparable = len(answered) > 0 and performance_ratios(experiment).shape[1] > 1
    disproved = answered[answered["bound_disproved"]].head(MAX_LISTED)
    return {
        "experiment": experiment,
        "settings": in_words({key: str(value) for key, value in experiment.drawn_settings.items()}),
        "caveats": notes,
        "figure": _image(experiment, layout_of(experiment)),
        "profile": _image(experiment, profile_figure) if comparable else None,
        "rows": [cells(summary)[1:] for summary in summaries],
        "failures": _grouped(experiment.failures, "error"),
        "warnings": _grouped(experiment.runs, "warnings"),
        "disproved": [
            [run.solver, _settings(run.settings), f"{run.lower_bound:.10g}", f"{run.best_cost:.10g}"]
            for run in disproved.itertuples()
        ],
    }


def _image(experiment: StoredExperiment, layout: Layout) -> str:
    return "data:image/png;base64," + base64.b64encode(render(experiment, layout, "png", _DPI)).decode()


def _settings(text: str) -> str:
    return in_words({key: str(value) for key, value in json.loads(text).items()})


def _grouped(runs: pd.DataFrame, column: str) -> list[list[str]]:
    """Solver, count, message and one instance, for each distinct message."""
    groups = runs.groupby(["solver", column])["settings"].agg(["size", "first"]).nlargest(MAX_LISTED, "size")
    return [
        [solver, f"{count:,}", message, _settings(first)]
        for (solver, message), count, first in groups.itertuples()
    ]


def _machines(experiments: list[StoredExperiment]) -> list[list[str]]:
    runs = pd.concat([experiment.runs for experiment in experiments], ignore_index=True)
    counts = runs.assign(hardware=hardware(runs))[["hardware", "threads", "versions"]].value_counts()
    return [
        [machine, f"{threads:.0f}", f"{count:,}", ", ".join(map(" ".join, json.loads(versions).items()))]
        for (machine, threads, versions), count in counts.items()
    ]
