"""Carry out one run inside a worker process. Only the solver is timed."""

import json
import sysconfig
import traceback
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.experiments.plugins import call_solver, is_plugin, load_plugin
from mixsubmod.experiments.problems.instance import Instance, PlainInstance
from mixsubmod.experiments.problems.table import build_instance
from mixsubmod.experiments.run import InstanceSpec, Record, Run
from mixsubmod.model.errors import InputError, MixsubmodError, MixsubmodWarning
from mixsubmod.model.result import Iteration, Result, Status

MAX_WARNINGS = 10  # stored for one run
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def prepare(run: Run) -> Instance:
    """Everything before the timer starts: imports, compilation and the instance."""
    instance = _build(run.instance)
    if is_plugin(run.solver.name):
        load_plugin(run.solver.name, run.solver.source)
    else:
        instance.precompile(run.solver.name)
    return instance


def solve_and_score(run: Run, instance: Instance) -> Record:
    """The record of a run that gives an answer; anything else raises."""
    solver = run.solver
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MixsubmodWarning)
        if is_plugin(solver.name):
            assert isinstance(instance, PlainInstance)  # any other refuses a plug-in
            function = load_plugin(solver.name, solver.source)
            result = call_solver(function, instance.problem, solver.options, solver.stop)
            instance = _build(run.instance)  # the plug-in may have written into the problem's arrays
        else:
            result = instance.solve(solver.name, solver.options, solver.stop)
        cost = instance.score(result)
    if np.isnan(result.lower_bound):
        raise InputError("the solver returned NaN as its lower bound.")
    history = result.history or [Iteration(result.iterations, cost, result.lower_bound, result.seconds)]
    messages = dict.fromkeys(run.shareable(str(each.message)) for each in caught)
    curves = {"x": result.x} | instance.curves(result)
    return run.description() | {
        "n": instance.n,
        "method": str(result.method),
        "status": str(_plugin_status(result, cost, solver.stop) if is_plugin(solver.name) else result.status),
        "cost": cost,
        "lower_bound": float(result.lower_bound),
        "iterations": _count(result.iterations),
        "oracle_calls": _count(result.oracle_calls),
        "seconds": float(result.seconds),
        "warnings": "\n".join(list(messages)[:MAX_WARNINGS]) or None,
        "details": json.dumps(_scalars(result.details)),
        "history": [[_count(step[0]), *map(float, step[1:])] for step in history],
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


def _build(spec: InstanceSpec) -> Instance:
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
