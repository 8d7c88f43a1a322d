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
    notes = []
    if len(experiment.runs) < experiment.planned:
        notes.append(f"partial sweep: {len(experiment.runs):,} of {experiment.planned:,} runs are stored")
    if len(experiment.failures):
        notes.append(f"{len(experiment.failures):,} of {len(experiment.runs):,} runs failed")
    machines = hardware(experiment.answered).unique()
    if len(machines) > 1:
        notes.append(f"timings come from different hardware ({'; '.join(machines)})")
    disproved = experiment.answered[experiment.answered["bound_disproved"]]
    for solver, count in disproved["solver"].value_counts().items():
        notes.append(f"a lower bound of {solver} is disproved by a lower cost, in {count:,} of its runs")
    return notes
