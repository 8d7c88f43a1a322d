"""What a row records of the machine that timed it. No host name or path is among it."""

import json
import os
import platform
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from mixsubmod import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "pyscipopt")


@cache
def machine_columns() -> dict[str, Any]:
    versions = {"mixsubmod": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            continue
    return {
        "cpu": _cpu_model(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": json.dumps(versions),
    }


def _cpu_model() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*:\s*(.+)$", listing.read_text(), re.M) if listing.exists() else None
    return named[1].strip() if named else platform.processor() or platform.machine()
