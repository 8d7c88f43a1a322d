"""Print the path of the `oldest` or `newest` supported Python that is on PATH or managed by pyenv."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path


def version_of(python: Path) -> tuple[int, ...]:
    """Empty for a pre-release, and for a pyenv shim whose Python is not selected."""
    answer = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
    match = re.fullmatch(r"Python (\d+)\.(\d+)\.(\d+)\s*", answer)
    return tuple(map(int, match.groups())) if match else ()


project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
floor = tuple(map(int, project["requires-python"].removeprefix(">=").split(".")))
pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/3.*/bin")]
paths = [path for folder in folders for path in folder.glob("python3.*") if path.suffix[1:].isdigit()]
found = {version: path for path in [*paths, Path(sys.executable)] if (version := version_of(path)) >= floor}
print(found[{"oldest": min, "newest": max}[sys.argv[1]](found)])
