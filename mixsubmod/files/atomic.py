"""Write a file so that readers see the old version or the whole new one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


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
    except OSError as error:
        if error.filename is not None and Path(str(error.filename)).name != scratch.name:
            raise
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, f"cannot be written: {reason}", str(target)) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
