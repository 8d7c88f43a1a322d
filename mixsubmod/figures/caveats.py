"""What a reader must know before trusting an experiment's figures."""

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment


def hardware(runs: pd.DataFrame) -> pd.Series:
    """Each run's machine in words; missing for a run that no worker finished."""
    known = runs.dropna(subset="cpu")
    machines = zip(known["cpu"], known["cores"], known["system"], strict=True)
    words = [f"{cpu}, {cores:.0f} cores, {system}" for cpu, cores, system in machines]
    return pd.Series(words, known.index, dtype=object)


def caveats(experiment: StoredExperiment) -> list[str]:
    runs = experiment.all_runs
    notes = [f"{name} is damaged" for name in experiment.damaged if name.endswith(".parquet")]
    stored = len(runs) + len(experiment.skipped)
    if stored < experiment.planned:
        notes.append(f"partial sweep: {stored:,} of {experiment.planned:,} runs are stored")
    failures = experiment.failures[experiment.failures["label"].isin(experiment.runs["label"])]
    if len(failures):
        notes.append(f"{len(failures):,} of {len(runs):,} runs failed")
    for metric, count in experiment.unscored.items():
        notes.append(f"the metric {metric} is missing for {count:,} runs")
    machines = hardware(experiment.answered).unique()
    if len(machines) > 1:
        notes.append(f"timings come from different hardware ({'; '.join(machines)})")
    shown = experiment.with_every_run().answered
    for label, count in shown.loc[shown["bound_disproved"], "label"].value_counts().items():
        notes.append(f"a lower bound of {label} is disproved by a lower cost, in {count:,} of its runs")
    for label, count in shown.loc[shown["history_disproved"], "label"].value_counts().items():
        notes.append(f"the history of {label} lies below a proven bound, in {count:,} of its runs")
    return notes
