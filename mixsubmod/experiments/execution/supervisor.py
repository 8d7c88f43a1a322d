"""Run solvers in a child process that can be killed, so that no crash or hang ends the sweep.

The child is a plain subprocess: a Dask worker is a daemonic process, in which `multiprocessing`, and the
pools built on it, refuse to start children.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from datetime import UTC, datetime

from mixsubmod.experiments.execution.guard import kill_descendants
from mixsubmod.experiments.execution.machine import machine_columns
from mixsubmod.experiments.run import Record, Run

PREPARATION_SECONDS = 3600.0  # to import, compile and build the instance
_GUARD_SECONDS = 5.0  # for the guard to end the worker and its descendants

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
# Dask's nanny sets this. It makes the allocator hand memory back at once, which slows solves up to 2.3 times.
_NOT_INHERITED = ("MALLOC_TRIM_THRESHOLD_",)


class _WorkerLost(Exception):
    """The worker process ended before it replied."""


class Supervisor:
    """Keeps one warm worker process, and replaces it when it is lost.

    Call `execute` from one long-lived thread: Linux ends the worker with the thread that started it.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting = threading.Lock()

    def execute(self, run: Run) -> Record:
        """The run's record, which is a failure with its reason if the worker gave none."""
        try:
            process = self._living_process()
            assert process.stdin is not None
            with suppress(OSError):  # a worker that has just died is reported by the read below
                pickle.dump(run, process.stdin)
                process.stdin.flush()
            record = _receive(process, PREPARATION_SECONDS, "while building the instance")
            record = record or _receive(process, run.deadline, "without an answer")
        except _WorkerLost as lost:
            record = run.failure(str(lost))
        assert record is not None
        return record | machine_columns() | {"finished": datetime.now(UTC).isoformat(timespec="seconds")}

    def close(self) -> None:
        """Kill the worker, from any thread."""
        with self._starting:
            self._closed = True
            if self._process is not None:
                _kill(self._process)
                _close_pipes(self._process)

    def _living_process(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise _WorkerLost("the sweep was stopped.")
            if self._process is not None and self._process.poll() is None:
                return self._process
            if self._process is not None:
                _close_pipes(self._process)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "mixsubmod.experiments.execution.worker", str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_worker_environment(),
                start_new_session=True,  # Ctrl-C reaches the runner only, and a kill takes grandchildren too
            )
            return self._process


def _worker_environment() -> dict[str, str]:
    """The same under Dask as on one machine, so that timings compare."""
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    return inherited | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)}


def _receive(process: subprocess.Popen[bytes], seconds: float | None, doing: str) -> Record | None:
    assert process.stdout is not None
    answered = threading.Event()
    overdue = threading.Event()

    def enforce_deadline() -> None:
        if not answered.wait(seconds):
            overdue.set()
            _kill(process)

    watchdog = threading.Thread(target=enforce_deadline, daemon=True)
    watchdog.start()
    try:
        return pickle.load(process.stdout)
    except (EOFError, ValueError, pickle.UnpicklingError):
        _kill(process, grace=1)  # let it end by itself, so that its own exit status is the one reported
        if overdue.is_set():
            raise _WorkerLost(f"killed at the deadline, after {seconds:g} s {doing}.") from None
        raise _WorkerLost(_cause_of_death(process.returncode)) from None
    finally:
        answered.set()
        watchdog.join()


def _kill(process: subprocess.Popen[bytes], grace: float = 0) -> None:
    """End the worker and all that it started, unless it ends within `grace` seconds."""
    if process.returncode is not None:
        return
    with suppress(subprocess.TimeoutExpired):
        process.wait(grace)
    if sys.platform == "win32":
        kill_descendants(process.pid)
    else:
        process.terminate()  # the guard's cue
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GUARD_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _close_pipes(process: subprocess.Popen[bytes]) -> None:
    for pipe in (process.stdin, process.stdout):
        if pipe is not None:
            with suppress(OSError):
                pipe.close()


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"the worker process died with exit status {status}."
    hint = ", as happens when memory runs out" if -status == signal.SIGKILL else ""
    return f"the worker process died of signal {-status} ({signal.strsignal(-status)}){hint}."
