"""The tables that `mixsubmod run` prints."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mixsubmod.experiments.plan import Plan
from mixsubmod.experiments.run import Run
from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.caveats import caveats
from mixsubmod.figures.comparison import geometric_mean
from mixsubmod.figures.series import each_series, in_words

MAX_REASONS = 5


def dry_run_table(plan: Plan, missing: Sequence[Run]) -> str:
    planned, lacking = (Counter(run.solver.label for run in runs) for runs in (plan.runs, missing))
    rows = [
        [name, f"{count:,}", f"{count - lacking[name]:,}", f"{lacking[name]:,}"]
        for name, count in planned.items()
    ]
    title = f"{plan.name}: {len(plan.runs):,} planned, {len(missing):,} to run"
    return "\n".join([title, *aligned(["solver", "runs", "stored", "to run"], rows, "<>>>"), ""])


def closing_table(experiment: StoredExperiment) -> str:
    """Each solver's answer on the drawn instance, and how all of its runs went."""
    rows = []
    disproved = experiment.answered.query("bound_disproved").index
    for label, runs in each_series(experiment, experiment.runs):
        answered = runs[runs["status"] != "failed"]
        drawn = answered[answered["instance_id"] == experiment.drawn_instance].nsmallest(1, "cost")
        gap = (drawn["cost"] - drawn["lower_bound"]).clip(lower=0).max()
        cells = [
            _number(drawn["cost"].max(), ".10g"),
            _number(gap, ".2g"),
            _number(drawn["seconds"].max(), ".3g"),
        ]
        counts = runs["status"].mask(runs.index.isin(disproved), "disproved").value_counts()
        statuses = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        rows.append([label, *cells, _number(geometric_mean(answered["seconds"]), ".3g"), statuses])
    for label, count in experiment.skipped["label"].value_counts(sort=False).items():
        _add_skips(rows, str(label), count)
    at = in_words({key: str(experiment.drawn_settings.get(key, "null")) for key in experiment.swept})
    lines = [
        f"{experiment.name}: stored in {experiment.folder}"
        + (f"; cost, gap and seconds at {at}" if at else "")
    ]
    lines += aligned(
        ["solver", "cost", "gap", "seconds", "geo. mean s", "status of all runs"], rows, "<>>>><"
    )
    lines += _metric_table(experiment)
    lines += _reasons("Failed", experiment.failures, "error")
    lines += _reasons("Skipped", experiment.skipped, "error")
    lines += [f"Skipped: {label}: {note}" for label, note in experiment.absent.items()]
    lines += _reasons("Warned", experiment.all_runs, "warnings")
    lines += [f"Note: {note}." for note in caveats(experiment)]
    if len(experiment.failures):
        lines.append("The same command tries failed runs again.")
    if experiment.superseded:
        lines.append(f"Rows of other settings or older code, kept but not drawn: {experiment.superseded:,}.")
    return "\n".join([*lines, ""])


def _add_skips(rows: list[list[str]], label: str, count: int) -> None:
    """To the solver's statuses, or as a row of its own if it has none."""
    row = next((row for row in rows if row[0] == label), None)
    if row is None:
        rows.append([label, "-", "-", "-", "-", f"{count:,} skipped"])
    else:
        row[-1] += f", {count:,} skipped"


def _metric_table(experiment: StoredExperiment) -> list[str]:
    if not experiment.metrics or experiment.answered.empty:
        return []
    rows = []
    for label, runs in each_series(experiment, experiment.answered):
        medians = experiment.metric_values.loc[runs.index].median()
        rows.append([label, *("-" if np.isnan(value) else f"{value:.3g}" for value in medians)])
    return aligned(["median of all runs", *experiment.metrics], rows, "<" + ">" * len(experiment.metrics))


def _reasons(verb: str, runs: pd.DataFrame, column: str) -> list[str]:
    groups = sorted(runs.groupby(column)["label"], key=lambda group: -len(group[1]))
    lines = [
        f"{verb} ({len(solvers):,}x): {', '.join(solvers.unique())}: {' '.join(text.split())}"
        for text, solvers in groups
    ]
    more = [f"... and {len(lines) - MAX_REASONS:,} more in the column `{column}` of runs.parquet."]
    return lines if len(lines) <= MAX_REASONS else lines[:MAX_REASONS] + more


def _number(value: float, spec: str) -> str:
    return "-" if np.isnan(value) else "no bound" if np.isinf(value) else format(value, spec)


def aligned(header: list[str], rows: list[list[str]], alignments: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    specs = [f"{side}{width}" for side, width in zip(alignments, widths, strict=True)]
    return ["  " + "  ".join(map(format, row, specs)).rstrip() for row in [header, *rows]]
