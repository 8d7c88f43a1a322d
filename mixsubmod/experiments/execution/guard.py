"""End a worker, and every process that its plug-ins start, when the runner ends or asks.

A worker cannot do this itself: it may be inside native code, or have crashed. So the process that the runner
starts forks the worker, and stays behind as its guard.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_PR_SET_PDEATHSIG = 1
_PR_SET_CHILD_SUBREAPER = 36
_KILL_ROUNDS = 100  # with the pause below, a second in all
_KILL_PAUSE_SECONDS = 0.01
_WATCH_SECONDS = 0.5


def start_guard(runner: int) -> None:
    """Returns in the worker only. SIGTERM makes the guard end it; the guard then exits as the worker did."""
    if sys.platform == "win32":  # no fork, so a thread does what it can
        _after_end_of(runner, _exit_with_descendants)
        return
    awaited = {signal.SIGTERM, signal.SIGCHLD}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    if sys.platform == "linux":
        _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)  # orphans come to the guard, even from a session of their own
    if os.getppid() != runner:
        os._exit(1)
    guard = os.getpid()
    if worker := os.fork():
        _guard(runner, worker, awaited)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if sys.platform == "linux":
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")  # be the first to go if memory runs out
    if os.getppid() != guard:
        os._exit(1)


def kill_descendants(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def _guard(runner: int, worker: int, awaited: set[signal.Signals]) -> NoReturn:
    for number in awaited:
        signal.signal(number, lambda *_: None)  # some systems drop a signal that has no handler
    if sys.platform != "linux":
        _after_end_of(runner, lambda: os.kill(os.getpid(), signal.SIGTERM))
    while worker not in (ended := _reap()):
        if signal.sigwait(awaited) == signal.SIGTERM:
            kill_descendants(os.getpid())
    # A process may start another just before it is killed. One that cannot be killed is given up on.
    for _ in range(_KILL_ROUNDS):
        try:
            os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            break
        kill_descendants(os.getpid())
        time.sleep(_KILL_PAUSE_SECONDS)
        _reap()
    if os.getppid() != runner:
        os.killpg(0, signal.SIGKILL)  # outside Linux, the group is all that still ties orphans to the guard
    _exit_like(ended[worker])


def _reap() -> dict[int, int]:
    """The exit status of each child that has ended; a negative one is a signal."""
    ended = {}
    with suppress(ChildProcessError):
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            ended[child[0]] = os.waitstatus_to_exitcode(child[1])
    return ended


def _exit_like(status: int) -> NoReturn:
    if status < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # keep the worker's core file, if there is one
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, [])
        os.kill(os.getpid(), -status)
    os._exit(abs(status))


def _exit_with_descendants() -> None:
    kill_descendants(os.getpid())
    os._exit(1)


def _after_end_of(pid: int, action: Callable[[], None]) -> None:
    def watch() -> None:
        import psutil

        while psutil.pid_exists(pid):
            time.sleep(_WATCH_SECONDS)
        action()

    threading.Thread(target=watch, daemon=True).start()


def _prctl(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))
