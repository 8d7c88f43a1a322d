"""Carry out one run inside a worker process. Only the solver is timed."""

import json
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.experiments.execution.plugin_answer import as_result
from mixsubmod.experiments.execution.recording import Recorder, Stopwatch
from mixsubmod.experiments.plugins import is_plugin, load_plugin, named_by, parameters_of
from mixsubmod.experiments.problems.instance import Instance
from mixsubmod.experiments.problems.table import build_instance
from mixsubmod.experiments.run import InstanceSpec, Record, Run
from mixsubmod.model.errors import AssumptionError, InputError, MixsubmodError, MixsubmodWarning
from mixsubmod.model.result import Iteration, Result, Status

MAX_WARNINGS = 10  # stored for one run
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def prepare(run: Run) -> Instance:
    """Everything before the timer starts: imports, compilation and the instance."""
    instance = build_quietly(run.instance)
    if is_plugin(run.solver.name):
        load_plugin(run.solver.name, run.solver.source)
    else:
        instance.precompile(run.solver.name)
    return instance


def solve_and_score(run: Run, instance: Instance) -> Record:
    """The record of a run that gives an answer; anything else raises."""
    solve = _solve_with_plugin if is_plugin(run.solver.name) else _solve_with_builtin
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MixsubmodWarning)
        record = solve(run, instance)
    messages = dict.fromkeys(run.shareable(str(each.message)) for each in caught)
    return run.description() | record | {"warnings": "\n".join(list(messages)[:MAX_WARNINGS]) or None}


def unanswered(run: Run, error: BaseException) -> Record:
    """The record of a run that raised. The subclasses of `AssumptionError` are breakdowns, not refusals."""
    is_refusal = type(error) is AssumptionError or isinstance(error, NotImplementedError)
    if run.is_in_suite and is_refusal:
        return run.skip(str(error) or "the solver gave no reason.")
    return run.failure(reason_for(error))


def _solve_with_builtin(run: Run, instance: Instance) -> Record:
    stopwatch = Stopwatch()
    result = instance.solve(run.solver.name, run.solver.options, run.solver.stop)
    cpu_seconds = stopwatch.read().cpu
    return _columns(replace(result, cost=instance.score(result)), instance) | {"cpu_seconds": cpu_seconds}


def _solve_with_plugin(run: Run, instance: Instance) -> Record:
    """A second copy of the instance does the scoring, since the plug-in may write into the first."""
    function = load_plugin(run.solver.name, run.solver.source)
    if run.is_in_suite:
        _require_same_budget(function, instance, run.solver.options)
    scorer = build_quietly(run.instance) if "record" in parameters_of(function) else instance
    recorder = Recorder(scorer.n, scorer.iterate_cost)
    offered = {**run.solver.stop, **instance.plugin_arguments(), "record": recorder}
    keywords = {**named_by(function, offered), **run.solver.options}
    recorder.stopwatch = Stopwatch()
    answer = function(instance.problem, **keywords)
    times = recorder.stopwatch.read()

    if scorer is instance:
        scorer = build_quietly(run.instance)
    result = as_result(answer, times.wall, recorder.count)
    cost = scorer.score(result)
    history = tuple(recorder.finish(cost, times.wall)) if recorder.count else result.history
    result = replace(result, cost=cost, history=history, status=_plugin_status(result, cost, run.solver.stop))
    return _columns(result, scorer) | {
        "cpu_seconds": times.cpu,
        "history_cost": history[-1].cost if history else None,
        "iterates": recorder.iterates,
    }


def _require_same_budget(
    function: Callable[..., Any], instance: Instance, options: Mapping[str, Any]
) -> None:
    """Refuse, on the plug-in's behalf, a budget that it would not see, or the lack of one that it needs."""
    parameter = parameters_of(function).get("budget")
    has_budget = "budget" in instance.plugin_arguments()
    if has_budget and parameter is None:
        raise AssumptionError("the problem has a budget, and the function takes no argument `budget`.")
    is_needed = parameter is not None and parameter.default is parameter.empty and "budget" not in options
    if is_needed and not has_budget:
        raise AssumptionError("the function needs a `budget`, and the problem has none.")


def _columns(result: Result, instance: Instance) -> Record:
    """What is stored of a result whose cost the instance has computed."""
    if np.isnan(result.lower_bound):
        raise InputError("the solver returned NaN as its lower bound.")
    history = result.history or [
        Iteration(result.iterations, result.cost, result.lower_bound, result.seconds)
    ]
    curves = {"x": result.x, "truth": instance.truth} | instance.curves(result)
    return {
        "n": instance.n,
        "method": str(result.method),
        "status": str(result.status),
        "cost": result.cost,
        "lower_bound": float(result.lower_bound),
        "iterations": _count(result.iterations),
        "oracle_calls": _count(result.oracle_calls),
        "seconds": float(result.seconds),
        "details": json.dumps(_scalars({**result.details, "picture_width": instance.picture_width})),
        "history": [
            [_count(step.iteration), float(step.cost), float(step.lower_bound), float(step.seconds)]
            for step in history
        ],
        "solution": {key: np.ravel(curve).tolist() for key, curve in curves.items() if curve is not None},
    }


def reason_for(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".rstrip(": ")
    if isinstance(error, MixsubmodError):
        return str(error)
    # No traceback is shown, so name the line: the last one outside installed libraries, if there is one.
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARY_FOLDERS)] or frames
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}".rstrip(": ") + place


def build_quietly(spec: InstanceSpec) -> Instance:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # shown once already, when the config was checked
        return build_instance(spec.kind, spec.settings, spec.sources)


def _plugin_status(result: Result, cost: float, stop: Mapping[str, Any]) -> Status:
    """A plug-in is `optimal` if its own bound meets the cost that the runner computed."""
    if abs(cost - result.lower_bound) <= max(stop["atol"], stop["rtol"] * abs(cost)):
        return Status.OPTIMAL
    if result.status == Status.FAILED:
        raise InputError("the solver reported that it failed.")
    return Status.FEASIBLE if result.status == Status.OPTIMAL else result.status


def _count(value: Any) -> int:
    """Checked here, since a value that its column cannot hold would block the whole journal."""
    if not 0 <= int(value) < 2**63:
        raise InputError(f"the solver returned {value} as a count of iterations or calls.")
    return int(value)


def _scalars(details: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in details.items()}
    return {str(key): value for key, value in plain.items() if isinstance(value, str | int | float)}
