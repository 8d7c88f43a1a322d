"""What runs on a Dask worker: unpack the run's files, check the code, and supervise a child process."""

import threading
from dataclasses import replace
from pathlib import Path

from mixsubmod.experiments.execution.local import SupervisorPerThread
from mixsubmod.experiments.identity import Source, code_digest
from mixsubmod.experiments.plugins import is_plugin, plugin_digest, plugin_file
from mixsubmod.experiments.run import Record, Run
from mixsubmod.files.atomic import atomic_path

_sweeps: dict[str, SupervisorPerThread] = {}
_thread = threading.local()


def module_digests(run: Run) -> list[str]:
    """Hashes of the run's `package.module:function` plug-ins, which each machine imports by itself."""
    names = (run.instance.kind, run.solver.name)
    return [plugin_digest(name, None) for name in names if is_plugin(name) and not plugin_file(name)]


def execute_remotely(sweep: str, run: Run, code: list[str], *contents: bytes) -> Record:
    """Execute a run whose files arrive as `contents`, in the order of `run.sources`."""
    from distributed import get_worker

    if code != [code_digest(), *module_digests(run)]:
        return run.failure(
            "the Dask worker has another version of mixsubmod or of the plug-in; "
            "install the same one on every machine and restart the workers."
        )
    scratch = Path(get_worker().local_directory)
    copies = {
        source: _unpack(source, raw, scratch) for source, raw in zip(run.sources, contents, strict=True)
    }
    sources = {role: copies[source] for role, source in run.instance.sources.items()}
    solver = replace(run.solver, source=run.solver.source and copies[run.solver.source])
    # A runner that was killed never ends its sweep, so a thread drops its idle child on moving to another.
    if getattr(_thread, "sweep", sweep) != sweep and _thread.sweep in _sweeps:
        _sweeps[_thread.sweep].release()
    _thread.sweep = sweep
    workers = _sweeps.setdefault(sweep, SupervisorPerThread())
    return workers.execute(replace(run, instance=replace(run.instance, sources=sources), solver=solver))


def end_sweep(sweep: str) -> None:
    """Kill the sweep's child processes, and refuse its runs that are still queued."""
    _sweeps.setdefault(sweep, SupervisorPerThread()).close()


def _unpack(source: Source, raw: bytes, scratch: Path) -> Source:
    copy = scratch / f"mixsubmod-{source.digest}" / source.path.name
    if not copy.exists():
        copy.parent.mkdir(exist_ok=True)
        with atomic_path(copy) as partial:
            partial.write_bytes(raw)
    return Source(copy, source.digest)
