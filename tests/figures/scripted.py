"""Store runs whose outcomes a test dictates, so that what is said of them can be checked exactly."""

from mixsubmod.experiments.execution.machine import machine_columns
from mixsubmod.experiments.plan import make_plan
from mixsubmod.experiments.reading.config import read_config
from mixsubmod.experiments.runner import run_experiment
from mixsubmod.experiments.storage.store import Store


class Scripted:
    def __init__(self, outcome):
        self.outcome = outcome

    def execute(self, runs):
        usual = {"status": "optimal", "cost": 1.0, "lower_bound": 1.0, "iterations": 1, "seconds": 1.0}
        for run in runs:
            record = run.description() | machine_columns() | usual | self.outcome(run)
            history = [[1, record["cost"], record["lower_bound"], record["seconds"]]]
            yield {"history": history, "solution": {"x": [0.0, 1.0, 0.0]}} | record


def scripted(lab, outcome, **config):
    """The stored experiment in which each run has the columns `outcome(run)`."""
    lab.write(**config)
    plan = make_plan(read_config(str(lab.config)))
    return run_experiment(plan, Store(lab.out / plan.name), Scripted(outcome), force=True)
