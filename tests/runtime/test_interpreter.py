"""Kernels give the same answers as plain Python, and a call that is given up leaves no trace."""

import itertools
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

import mixsubmod as ms
from mixsubmod.runtime import interpreter
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel, record_type, subroutine
from mixsubmod.runtime.interpreter import NOT_INTERPRETED, interpreting
from mixsubmod.solvers.methods import METHODS

TALLY = record_type([("calls", np.int64)])
SAMPLES = {method.samples.__name__: method.samples for method in METHODS if method.samples is not list}


class Work(NamedTuple):
    values: np.ndarray
    tally: np.record


@subroutine
def _add_one(values, i):
    values[i] += 1


@kernel
def _add_to_all(work):
    work.tally.calls += 1
    for i in range(len(work.values)):
        _add_one(work.values, i)
    return work.values[0], work.values[0] > 0


@kernel
def _quotient(above, below):
    return above / below


@kernel
def _square(values):
    return values[0] * values[0]


def unlimited(function):
    return np.inf


def new_work(size):
    return Work(np.zeros(size), np.zeros(1, TALLY)[0])


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the time takes one second."""
    monkeypatch.setattr(interpreter, "perf_counter", itertools.count().__next__)


def test_an_interpreted_call_hands_back_what_machine_code_does():
    with interpreting(unlimited):
        outcome = _add_to_all.interpret(new_work(3))
    assert repr(outcome) == repr(_add_to_all(new_work(3))) == "(1.0, True)"


def test_an_overrun_is_undone_before_machine_code_starts_again(ticking):
    work = new_work(100)
    with interpreting(lambda function: 50):
        assert _add_to_all(work) == (1.0, True)
        assert _add_to_all.interpret(new_work(1)) is NOT_INTERPRETED
        assert _quotient.interpret(1.0, 2.0) == 0.5  # the overrun has not spent the allowance
    assert (work.values == 1).all() and work.tally.calls == 1


def test_a_long_loop_is_not_begun():
    work = new_work(10**6)
    with interpreting(lambda function: 0.5):
        assert _add_to_all.interpret(work) is NOT_INTERPRETED
    assert not work.values.any() and work.tally.calls == 0


def test_many_short_calls_spend_the_allowance(ticking):
    with interpreting(lambda function: 20):
        outcomes = [_quotient.interpret(1.0, 2.0) for _ in range(30)]
    assert outcomes[0] == 0.5 and outcomes[-1] is NOT_INTERPRETED


def test_where_python_would_differ_machine_code_answers():
    with interpreting(unlimited):
        assert _quotient(1.0, 0.0) == np.inf
    with interpreting(unlimited):
        assert _square(np.array([100], np.int8)) == 10_000
    with interpreting(unlimited):
        assert _square.interpret(np.ones(1, np.float32)) is NOT_INTERPRETED


def test_a_field_that_python_could_not_read_is_refused():
    with pytest.raises(ValueError, match="size"):
        record_type([("size", float)])


def test_interpreting_does_not_count_against_a_time_limit():
    clock = Clock()
    with interpreting(unlimited):
        _add_to_all(new_work(50_000))
    assert clock.working_seconds < clock.seconds


def test_the_library_never_interprets():
    assert _quotient.interpret(1.0, 2.0) is NOT_INTERPRETED


@pytest.mark.parametrize("name", SAMPLES)
def test_each_method_gives_the_same_answers_as_plain_python(name):
    for problem in SAMPLES[name]():
        compiled = ms.solve(problem)
        with interpreting(lambda function: 1.0):
            plain = ms.solve(problem)
        assert plain.status == compiled.status
        assert plain.cost == pytest.approx(compiled.cost, rel=1e-8)


def run_python(code, *arguments, **settings):
    line = [sys.executable, "-W", "error", "-c", code, *map(str, arguments)]
    done = subprocess.run(line, env=os.environ | settings, capture_output=True, text=True)
    assert done.stderr == ""
    return done.stdout


def test_a_small_command_does_without_numba(tmp_path):
    problem = tmp_path / "problem.json"
    problem.write_text('{"Q": [[2,-1,-1],[-1,3,-1],[-1,-1,3]], "p": [-3,1,-1], "penalty": 0.5}')
    code = (
        "import sys; from mixsubmod.cli.main import main; from mixsubmod.runtime import interpreter;"
        "interpreter._INSTEAD_OF_COMPILING = 600; main(standalone_mode=False); print('numba' in sys.modules)"
    )
    printed = run_python(code, "solve", "quadratic", problem, NUMBA_CACHE_DIR=str(tmp_path))
    assert "Proven optimal" in printed and printed.endswith("False\n")


def test_a_debugger_can_turn_compiling_off():
    code = (
        "import mixsubmod as ms;"
        "print(ms.solve(ms.Problem(ms.Denoising([3, 0, 2], 0.1), ms.Intervals(0.1))).status)"
    )
    assert run_python(code, NUMBA_DISABLE_JIT="1") == "optimal\n"
