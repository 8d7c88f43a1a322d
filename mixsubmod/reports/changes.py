"""What changed between two results folders, in cost, status and time."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.caveats import hardware
from mixsubmod.figures.comparison import TIMING_NOISE, geometric_mean
from mixsubmod.figures.gallery import load_results
from mixsubmod.figures.series import each_series, in_words
from mixsubmod.reports.terminal import aligned

MAX_LISTED = 20  # changed runs, for one experiment
# A run's id changes with the code, so runs are matched by what they were asked to do.
_TASK = ["problem", "settings", "solver", "options"]
_HEADINGS = ["solver", "runs", "lower cost", "higher cost", "new status", "time, new / old"]


def compare_results(old_folder: Path, new_folder: Path) -> str:
    old = {experiment.name: experiment for experiment in load_results(old_folder)}
    new = {experiment.name: experiment for experiment in load_results(new_folder)}
    if len(old) == len(new) == 1:  # then they are meant to be compared, whatever their names
        old = dict(zip(new, old.values(), strict=True))
    lines: list[str] = []
    for name in old | new:
        if name in old and name in new:
            lines += _changes(old[name].with_every_run(), new[name].with_every_run())
        else:
            lines.append(f"{name}: only in {old_folder if name in old else new_folder}")
        lines.append("")
    return "\n".join(lines)


def _changes(old: StoredExperiment, new: StoredExperiment) -> Iterator[str]:
    pairs = _pairs(old.runs, new.runs)
    margin = rounding(pairs["cost_old"])
    pairs["lower"] = pairs["cost"] < pairs["cost_old"] - margin
    pairs["higher"] = pairs["cost"] > pairs["cost_old"] + margin
    pairs["new_status"] = pairs["status"] != pairs["status_old"]
    changed = pairs[pairs["lower"] | pairs["higher"] | pairs["new_status"]]
    yield (
        f"{new.name}: {len(pairs):,} runs in both, {len(changed):,} changed in cost or status; "
        f"{len(old.runs) - len(pairs):,} only in the old, {len(new.runs) - len(pairs):,} only in the new"
    )
    if pairs.empty:
        return
    series = dict(each_series(new, pairs))
    yield from aligned(_HEADINGS, [_summary(label, own) for label, own in series.items()], "<>>>><")
    labels = {index: label for label, own in series.items() for index in own.index}
    worst_first = changed.sort_values(["higher", "new_status"], ascending=False, kind="stable")
    for run in worst_first.head(MAX_LISTED).to_dict("index").items():
        yield _described(labels[run[0]], run[1], new.swept)
    if len(changed) > MAX_LISTED:
        yield f"  ... and {len(changed) - MAX_LISTED:,} more."
    if set(hardware(old.answered)) != set(hardware(new.answered)):
        yield "Note: the two were timed on different hardware."


def _pairs(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The new runs that have an old one, whose columns end in `_old`.

    Runs with the same stopping rule are matched first, and then the rest.
    """
    old = old.assign(settings=old["settings"].map(_canonical), options=old["options"].map(_canonical))
    new = new.assign(settings=new["settings"].map(_canonical), options=new["options"].map(_canonical))
    found = []
    for key in ([*_TASK, "stop"], _TASK):
        left = new.assign(repeat=new.groupby(key).cumcount()).reset_index()
        right = old.assign(repeat=old.groupby(key).cumcount())
        pairs = left.merge(right, on=[*key, "repeat"], suffixes=("", "_old")).set_index("index")
        found.append(pairs)
        new = new.drop(pairs.index)
        old = old[~old["run_id"].isin(pairs["run_id_old"])]
    return pd.concat(found).sort_index()


def _canonical(text: str) -> str:
    """The same text whether 1 is written 1.0 or not."""
    return json.dumps(json.loads(text, parse_float=_whole_if_possible), sort_keys=True)


def _whole_if_possible(text: str) -> float:
    return int(float(text)) if float(text).is_integer() else float(text)


def _summary(label: str, pairs: pd.DataFrame) -> list[str]:
    counts = [len(pairs), *(pairs[column].sum() for column in ("lower", "higher", "new_status"))]
    timed = pairs[(pairs["status"] != "failed") & (pairs["status_old"] != "failed")]
    time = "-"
    if len(timed):
        ratio = geometric_mean(timed["seconds"]) / geometric_mean(timed["seconds_old"])
        verdict = (
            "slower" if ratio > TIMING_NOISE else "faster" if ratio < 1 / TIMING_NOISE else "within noise"
        )
        time = f"{ratio:.3g}, {verdict}"
    return [label, *(f"{count:,}" for count in counts), time]


def _described(label: str, run: dict, swept: list[str]) -> str:
    settings = json.loads(run["settings"])
    at = in_words({key: str(settings.get(key, "null")) for key in swept})
    changes = []
    if run["lower"] or run["higher"]:
        changes.append(f"cost {run['cost_old']:.10g} -> {run['cost']:.10g}")
    if run["new_status"]:
        changes.append(f"{run['status_old']} -> {run['status']}")
    return f"  {label}{f' at {at}' if at else ''}: {'; '.join(changes)}"
