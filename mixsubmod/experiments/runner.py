"""Check experiments before any run starts, then carry out the runs that are missing."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from tqdm import tqdm

from mixsubmod.experiments.execution.execute import reason_for
from mixsubmod.experiments.metrics.spec import require_truth
from mixsubmod.experiments.plan import Plan, make_plan
from mixsubmod.experiments.problems.instance import Instance
from mixsubmod.experiments.problems.table import build_instance
from mixsubmod.experiments.reading.config import configs_named, read_config
from mixsubmod.experiments.reading.yaml_file import SettingError
from mixsubmod.experiments.run import InstanceSpec, Record, Run
from mixsubmod.experiments.scoring import update_metrics
from mixsubmod.experiments.specs import blaming
from mixsubmod.experiments.storage.journal import append_record
from mixsubmod.experiments.storage.store import Store
from mixsubmod.experiments.storage.stored import StoredExperiment, load_experiment
from mixsubmod.model.errors import InputError, MixsubmodError

_PROGRESS_DELAY_SECONDS = 3


class Executor(Protocol):
    def execute(self, runs: Sequence[Run]) -> Iterator[Record]:
        """Yield one record for each run, in any order."""


def prepare_experiments(
    configs: Sequence[str],
    overrides: Sequence[str],
    out: Path,
    *,
    force: bool = False,
    added_solvers: Sequence[str] = (),
) -> list[tuple[Plan, Store]]:
    """Plan every config and check its missing runs, writing nothing."""
    plans: dict[str, Plan] = {}
    for config in itertools.chain.from_iterable(map(configs_named, configs)):
        plan = make_plan(read_config(config, overrides, added_solvers))
        earlier = plans.setdefault(plan.name.casefold(), plan)
        if earlier.config.path.resolve() != plan.config.path.resolve():
            raise InputError(
                f"{earlier.config.path} and {plan.config.path} are both named {plan.name!r}; rename one."
            )
    experiments = [(plan, Store(out / plan.name)) for plan in plans.values()]
    for plan, store in experiments:
        _check_assumptions(plan, store.missing(plan, force=force))
    return experiments


def _check_assumptions(plan: Plan, runs: Sequence[Run]) -> None:
    """Build each instance once, and ask each of its solvers whether it would take it.

    In a suite, a refusal is no fault, and is left for the run to record.
    """
    progress = tqdm(
        runs,
        desc=f"checking {plan.name}",
        unit="run",
        delay=_PROGRESS_DELAY_SECONDS,
        leave=False,
        disable=None,
    )
    with plan.config.locating_faults(), progress:
        if plan.metrics and not runs:
            _checked_instance(plan, plan.drawn)
        for spec, its_runs in itertools.groupby(progress, key=lambda run: run.instance):
            instance = _checked_instance(plan, spec)
            if plan.is_in_suite:
                continue
            for run in its_runs:
                with blaming(("solvers", run.solver.entry), _at(plan, spec)):
                    instance.validate(run.solver.name, run.solver.options)


def _checked_instance(plan: Plan, spec: InstanceSpec) -> Instance:
    try:
        instance = build_instance(spec.kind, spec.settings, spec.sources)
    except (Exception, SystemExit) as error:  # a plug-in may raise anything
        raise SettingError(("problem",), _at(plan, spec) + reason_for(error)) from error
    with blaming(("metrics",)):
        require_truth(plan.metrics, instance.truth)
    return instance


def _at(plan: Plan, spec: InstanceSpec) -> str:
    point = ", ".join(f"{key}={spec.settings.get(key)}" for key in plan.swept)
    return f"at {point}: " if point else ""


def run_experiment(plan: Plan, store: Store, executor: Executor, *, force: bool = False) -> StoredExperiment:
    """Execute what the store lacks, storing each run as it ends, and return all the plan's runs."""
    try:
        with store.locked():
            missing = store.missing(plan, force=force)  # another runner may have done some since the check
            store.adopt(plan)
            try:
                _execute(plan, missing, store, executor)
            except (KeyboardInterrupt, MixsubmodError):
                with suppress(OSError):  # the journal keeps the runs anyway
                    store.fold_journal()
                raise
            store.fold_journal()
            update_metrics(plan, store.folder)
            return load_experiment(store.folder)
    except OSError as error:
        raise MixsubmodError(
            f"Cannot write to {store.folder}: {os.strerror(error.errno) if error.errno else error}. "
            "Finished runs are kept; once that is cured, the same command carries on."
        ) from error


def _execute(plan: Plan, missing: list[Run], store: Store, executor: Executor) -> None:
    total = len(plan.runs)
    failed = 0
    with tqdm(desc=plan.name, total=total, initial=total - len(missing), unit="run", mininterval=1) as bar:
        for record in executor.execute(missing):
            append_record(store.folder, record)
            if record["status"] == "failed":
                failed += 1
                bar.set_postfix(failed=failed, refresh=False)
            bar.update()
