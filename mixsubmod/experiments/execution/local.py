"""Execute runs on this machine, with no service."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Self

from mixsubmod.experiments.execution.supervisor import Supervisor
from mixsubmod.experiments.plugins import plugin_file
from mixsubmod.experiments.run import Record, Run
from mixsubmod.model.errors import MixsubmodWarning
from mixsubmod.model.memory import available_memory

_WORKER_BYTES = 200e6  # with its libraries loaded, before it builds an instance
_MAX_WORKERS_A_THREAD = 16  # which bounds the memory that idle ones hold


class SupervisorPerThread:
    """Gives each thread that executes runs its own worker processes: one for each file of plug-in solvers,
    and one for all other solvers. So a plug-in that compiles for a minute survives another's deadline.
    """

    def __init__(self) -> None:
        self._supervisors: dict[int, dict[str | None, Supervisor]] = {}  # by thread, then by file
        self._closed = False
        self._lock = threading.Lock()

    def execute(self, run: Run) -> Record:
        with self._lock:
            own = self._supervisors.setdefault(threading.get_ident(), {})
            file = plugin_file(run.solver.name)
            supervisor = own.pop(file, Supervisor())
            own[file] = supervisor  # the most recently used comes last
            if len(own) > _MAX_WORKERS_A_THREAD:
                own.pop(next(iter(own))).close()
            if self._closed:
                supervisor.close()
        return supervisor.execute(run)

    def release(self) -> None:
        """End the calling thread's workers; its next run starts a new one."""
        with self._lock:
            for supervisor in self._supervisors.pop(threading.get_ident(), {}).values():
                supervisor.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for own in self._supervisors.values():
                for supervisor in own.values():
                    supervisor.close()


class LocalExecutor:
    """Up to `jobs` runs at a time. Workers start when first needed, and die on leaving the `with` block."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._workers = SupervisorPerThread()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self._threads.shutdown(cancel_futures=True)

    def execute(self, runs: Sequence[Run]) -> Iterator[Record]:
        """Yield records as they finish. Few runs are submitted at a time, which keeps memory flat."""
        files = {plugin_file(run.solver.name) for run in runs}
        _warn_if_crowded(min(self._jobs * min(len(files), _MAX_WORKERS_A_THREAD), len(runs)))
        waiting = iter(runs)
        active: set[Future[Record]] = set()
        while True:
            for run in islice(waiting, 2 * self._jobs - len(active)):
                active.add(self._threads.submit(self._workers.execute, run))
            if not active:
                return
            finished, active = wait(active, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)


def _warn_if_crowded(workers: int) -> None:
    if workers > 1 and workers * _WORKER_BYTES > (available := available_memory()):
        message = (
            f"{workers} workers need about {workers * _WORKER_BYTES / 2**30:.1f} GiB of memory, and "
            f"{available / 2**30:.1f} GiB is available. Lower `jobs`, or runs may be killed."
        )
        warnings.warn(message, MixsubmodWarning, stacklevel=1)
