"""Write a file so that readers see the old version or the whole new one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mixsubmod.model.errors import MixsubmodError


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path beside `target`, which replaces it if the block succeeds.

    A failure of the system, such as a full disk, is raised as an OSError that names `target`.
    """
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except Exception as error:
        failure = _write_failure(error, scratch)
        if failure is None:
            raise
        reason = os.strerror(failure.errno) if failure.errno else str(failure)
        raise OSError(failure.errno, f"cannot be written: {reason}", str(target)) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _write_failure(error: BaseException | None, scratch: Path) -> OSError | None:
    """The failure behind an error. Some writers trip over themselves while they clean up after one."""
    while error is not None and not isinstance(error, OSError | MixsubmodError):
        error = error.__context__
    if isinstance(error, OSError) and Path(str(error.filename or scratch)).name == scratch.name:
        return error
    return None
