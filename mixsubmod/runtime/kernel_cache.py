"""Keep compiled kernels on disk, in the folder that numba would use.

numba's own cache fails on a damaged file or a full disk, and misses a change in a kernel of another file.
Here each signature has one file, which starts with a checksum of its content and of the kernel's fingerprint.
A file that is stale, damaged or half written fails that one test, and is replaced.
"""

import hashlib
import logging
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

from mixsubmod.runtime.fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """The cache of one numba dispatcher. Whatever goes wrong in it costs a compilation, never the solve."""

    _warned = False

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # All that machine code needs. numba's own cache also imports the whole compiler, which is slow.
        rtsys.initialize(target_context)
        loaded = self._load(sig, target_context)
        if loaded is None:
            logging.getLogger("mixsubmod.compiling").info("compiling %s", self._dispatcher.__name__)
        return loaded

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            codec = CompileResultCacheImpl(self._dispatcher.py_func)
            stored = self._path(codec, sig).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum != self._checksum(sig, content):
                return None
            return codec.rebuild(target_context, pickle.loads(content))
        except Exception:  # unpickling can raise anything
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if " at 0x" in repr(sig):  # a kernel as an argument: its type lasts only as long as the process
            return
        try:
            codec = CompileResultCacheImpl(self._dispatcher.py_func)
        except RuntimeError:
            self._warn_once("no folder for it can be written")
            return
        try:
            if codec.check_cachable(cres):
                content, path = dumps(codec.reduce(cres)), self._path(codec, sig)
                path.unlink(missing_ok=True)  # it may be another user's
                path.write_bytes(self._checksum(sig, content) + content)
        except Exception as error:
            self._warn_once(str(error))

    def _path(self, codec: Any, sig: Any) -> Path:
        function, processor = self._dispatcher.py_func, self._dispatcher.targetctx.codegen().magic_tuple()
        name = re.sub("[<>]", "", f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}")
        variant = fingerprint(repr(sig), processor, sys.implementation.cache_tag, function.__closure__)
        return Path(codec.locator.get_cache_path(), f"{name}-{variant[:8].hex()}.nbc")

    def _checksum(self, sig: Any, content: bytes) -> bytes:
        made_from = fingerprint(self._dispatcher, sig, numba.__version__, np.__version__)
        return hashlib.sha256(made_from + content).digest()

    @classmethod
    def _warn_once(cls, cause: str) -> None:
        # Logged, because a filter that turns warnings into errors would end the solve.
        if not cls._warned:
            cls._warned = True
            logging.getLogger("mixsubmod").warning(
                "Warning: compiled code cannot be kept (%s), so every start compiles it again, which can "
                "take half a minute. Set NUMBA_CACHE_DIR to a folder that you can write.",
                cause,
            )
