"""The table of a suite: how many instances of each experiment each solver proved."""

from collections import Counter
from collections.abc import Sequence

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import proved
from mixsubmod.reports.exports import Table

# What became of an instance, in the order of preference if a solver ran on it with several options.
_OUTCOMES = ("proven", "open", "failed", "skipped", "not run")


def suite_table(experiments: Sequence[StoredExperiment]) -> Table:
    """Every solver has a column, even if it ran nowhere, and each cell accounts for every instance."""
    labels = list(dict.fromkeys(label for each in experiments for label in each.shown_labels))
    totals: dict[str, Counter[str]] = {label: Counter() for label in labels}
    rows = []
    for experiment in experiments:
        row = [experiment.name, f"{len(experiment.instance_ids):,}"]
        for label in labels:
            counts = _outcomes(experiment, label)
            totals[label] += counts
            row.append(_in_words(counts))
        rows.append(row)
    instance_count = sum(len(each.instance_ids) for each in experiments)
    rows.append(["all", f"{instance_count:,}", *map(_in_words, totals.values())])
    return Table(["Experiment", "Instances", *labels], rows, text_columns=1)


def _outcomes(experiment: StoredExperiment, label: str) -> Counter[str]:
    outcomes = dict.fromkeys(experiment.instance_ids, "skipped" if label in experiment.absent else "not run")
    runs = experiment.runs
    worst_first = {
        "skipped": experiment.skipped,
        "failed": experiment.failures,
        "open": experiment.answered,
        "proven": runs[proved(experiment)],
    }
    for outcome, rows in worst_first.items():
        outcomes |= dict.fromkeys(rows.loc[rows["label"] == label, "instance_id"], outcome)
    return Counter(outcomes.values())


def _in_words(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in _OUTCOMES if counts[outcome])
