"""Execute runs on the workers of a Dask scheduler. Only the runner touches the results folder."""

import logging
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any, Self

from mixsubmod.experiments.execution.cluster_task import end_sweep, execute_remotely, module_digests
from mixsubmod.experiments.identity import code_digest
from mixsubmod.experiments.run import Record, Run
from mixsubmod.model.errors import BackendError, InputError, MixsubmodWarning

CONNECT_SECONDS = 10
POLL_SECONDS = 2


class ClusterExecutor:
    """A connection to a scheduler, whose workers may come and go during the sweep."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._sweep = uuid.uuid4().hex
        self._client: Any = None

    def __enter__(self) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise BackendError("`scheduler` needs Dask: pip install 'dask[distributed]'.") from None
        for name in ("distributed", "distributed.client"):  # their tracebacks repeat our messages
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = Client(self._address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {self._address}: {error}. "
                "Give the address that `dask scheduler` prints."
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        # Dask cannot stop a running task, so ask each worker to kill the processes of this sweep.
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(end_sweep, self._sweep, on_error="ignore", callback_timeout=CONNECT_SECONDS)
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)

    def execute(self, runs: Sequence[Run]) -> Iterator[Record]:
        """Yield records as they finish, with about two runs submitted for each worker thread."""
        from distributed import wait

        waiting = iter(runs)
        active: dict[Any, Run] = {}
        contents: dict[str, Any] = {}
        unfinished = len(runs)
        while unfinished:
            most_active = max(2 * self._threads(), 1)
            for run in islice(waiting, max(most_active - len(active), 0)):
                active[self._submit(run, contents)] = run
            with suppress(TimeoutError, CancelledError):  # `_record` explains a cancelled run
                wait(list(active), timeout=POLL_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in active if future.done()]:
                unfinished -= 1
                yield self._record(future, active.pop(future))

    def _submit(self, run: Run, contents: dict[str, Any]) -> Any:
        for source in run.sources:
            if source.digest not in contents:
                # A task, unlike scattered data, survives the death of the worker that holds its value.
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    raw = source.unchanged_path().read_bytes()
                    contents[source.digest] = self._client.submit(bytes, raw, pure=False)
        files = [contents[source.digest] for source in run.sources]
        code = [code_digest(), *module_digests(run)]
        return self._client.submit(execute_remotely, self._sweep, run, code, *files, pure=False)

    def _threads(self) -> int:
        try:
            threads = sum(self._client.nthreads().values()) if self._client.status == "running" else None
        except OSError:
            threads = None
        if threads is None:
            raise self._lost()
        if threads == 0:
            warnings.warn(f"{self._address} has no workers; waiting for one.", MixsubmodWarning, stacklevel=1)
        return threads

    def _record(self, future: Any, run: Run) -> Record:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return run.failure("every Dask worker that took this run died.")
        except Exception as error:  # Dask raises here whatever the task raised on the worker
            if future.cancelled() or self._client.status != "running":
                raise self._lost() from None
            return run.failure(f"the Dask worker could not start the run: {type(error).__name__}: {error}")

    def _lost(self) -> BackendError:
        return BackendError(
            f"Lost the Dask scheduler at {self._address}. "
            "Finished runs are stored; the same command carries on."
        )
