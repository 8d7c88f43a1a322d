"""The program of a worker process: read runs from standard input, write records to standard output."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1


def serve(parent: int) -> None:
    """Answer each run with None when its timer is about to start, and then with its record."""
    _end_with(parent)
    # Whatever a solver prints or reads must stay out of the two pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def reply(message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    from mixsubmod.experiments.execution.execute import prepare, reason_for, solve_and_score

    warmed = set()
    while True:
        try:
            run = pickle.load(requests)
        except EOFError:
            return
        try:
            instance = prepare(run)
            if run.solver.name not in warmed:
                warmed.add(run.solver.name)
                gc.collect()
                gc.freeze()  # or some unlucky run pays for a collection that walks every imported module
            reply(None)
            record = solve_and_score(run, instance)
        except BaseException as error:  # whatever ends a run, sys.exit included, becomes its row
            record = run.failure(reason_for(error))
        reply(record)


def _end_with(parent: int) -> None:
    """Die when the parent does, even inside native code; and be the first to go if memory runs out."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    import psutil

    while psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
