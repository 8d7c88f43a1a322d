"""Write one self-contained HTML page about a results folder, and its tables beside it."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.caveats import caveats, hardware
from mixsubmod.figures.comparison import TIMING_NOISE
from mixsubmod.figures.gallery import (
    load_results,
    render,
    render_suite,
    save,
    suite_among,
    suite_file_name,
    warn_of_caveats,
)
from mixsubmod.figures.layouts import Layout, layout_of
from mixsubmod.figures.profile import performance_ratios, profile_figure
from mixsubmod.figures.series import in_words
from mixsubmod.reports.by_size import SizeTable, size_table
from mixsubmod.reports.claims.table import CLAIMS, verdicts
from mixsubmod.reports.exports import Table, as_csv, as_latex, as_markdown
from mixsubmod.reports.suite import suite_table
from mixsubmod.reports.summary import HEADINGS, SolverSummary, summarise

MAX_LISTED = 50  # kinds of failure or warning, and disproved bounds, shown for one experiment
MAX_PAGE_ROWS = 600  # of a table by size; a longer one is in its files only
_DPI = 150


def write_report(results: Path, solvers: Sequence[str] = ()) -> list[Path]:
    """The page, the summary, and each experiment's table by size. Any `solvers` are the only ones shown."""
    experiments = load_results(results, solvers)
    summaries = [summarise(experiment) for experiment in experiments]
    tables = [size_table(experiment) for experiment in experiments]
    sections = [_section(*parts) for parts in zip(experiments, summaries, tables, strict=True)]
    files = {results / "report.html": _page(experiments, sections).encode()}
    summary = Table(HEADINGS, [row.cells() for own in summaries for row in own], text_columns=2)
    files |= _exports(results, "summary", summary, summary)
    for experiment, table in zip(experiments, tables, strict=True):
        files |= _exports(results / "tables", experiment.name, table.in_numbers(), table.in_words())
    if suite := suite_among(experiments):
        proofs = suite_table(suite)
        name = suite_file_name([experiment.name for experiment in experiments])
        files |= _exports(results / "tables", name, proofs, proofs)
    for path, content in files.items():
        save(path, content)
    return list(files)


def _exports(folder: Path, name: str, for_programs: Table, for_readers: Table) -> dict[Path, bytes]:
    return {
        folder / f"{name}.csv": as_csv(for_programs),
        folder / f"{name}.md": as_markdown(for_readers),
        folder / f"{name}.tex": as_latex(for_readers),
    }


def _page(experiments: list[StoredExperiment], sections: list[dict[str, Any]]) -> str:
    templates = Environment(
        loader=PackageLoader("mixsubmod.reports", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    judged = [(claim, list(verdicts(claim, experiments))) for claim in CLAIMS]
    return templates.get_template("report.html").render(
        suite=_suite_section(suite_among(experiments)),
        sections=sections,
        headings=HEADINGS[1:],
        claims=judged,
        outcomes=[verdict.outcome for _, own in judged for verdict in own],
        has_paper_figure=any(experiment.figure for experiment in experiments),
        timing_noise=TIMING_NOISE,
        machines=_machines(experiments),
    )


def _suite_section(suite: list[StoredExperiment]) -> dict[str, Any] | None:
    if not suite:
        return None
    return {"profiles": _embedded(render_suite(suite, "png", _DPI)), "table": suite_table(suite)}


def _section(
    experiment: StoredExperiment, summaries: list[SolverSummary], table: SizeTable
) -> dict[str, Any]:
    warn_of_caveats(experiment)
    answered = experiment.answered
    is_alone = len(answered) > 0 and not experiment.is_in_suite  # a suite has one profile for all
    comparable = is_alone and performance_ratios(experiment).shape[1] > 1
    disproved = answered[answered["bound_disproved"]].head(MAX_LISTED)
    return {
        "experiment": experiment,
        "settings": in_words({key: str(value) for key, value in experiment.drawn_settings.items()}),
        "caveats": caveats(experiment),
        "figure": _image(experiment, layout_of(experiment)),
        "profile": _image(experiment, profile_figure) if comparable else None,
        "rows": [summary.cells()[1:] for summary in summaries],
        "by_size": table.in_words() if len(table.rows) <= MAX_PAGE_ROWS else None,
        "failures": _grouped(experiment.failures, "error"),
        "skipped": [
            *_grouped(experiment.skipped, "error"),
            *([label, "all", note, ""] for label, note in experiment.absent.items()),
        ],
        "warnings": _grouped(experiment.all_runs, "warnings"),
        "disproved": [
            [run.label, _settings(run.settings), f"{run.lower_bound:.10g}", f"{run.best_cost:.10g}"]
            for run in disproved.itertuples()
        ],
    }


def _image(experiment: StoredExperiment, layout: Layout) -> str:
    return _embedded(render(experiment, layout, "png", _DPI))


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _settings(text: str) -> str:
    return in_words({key: str(value) for key, value in json.loads(text).items()})


def _grouped(runs: pd.DataFrame, column: str) -> list[list[str]]:
    """Solver, count, message and one instance, for each distinct message."""
    groups = runs.groupby(["label", column])["settings"].agg(["size", "first"]).nlargest(MAX_LISTED, "size")
    return [
        [solver, f"{count:,}", message, _settings(first)]
        for (solver, message), count, first in groups.itertuples()
    ]


def _machines(experiments: list[StoredExperiment]) -> list[list[str]]:
    runs = pd.concat([experiment.all_runs for experiment in experiments], ignore_index=True)
    counts = runs.assign(hardware=hardware(runs))[["hardware", "threads", "versions"]].value_counts()
    return [
        [machine, f"{threads:.0f}", f"{count:,}", ", ".join(map(" ".join, json.loads(versions).items()))]
        for (machine, threads, versions), count in counts.items()
    ]
