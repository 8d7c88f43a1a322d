"""Choose the files of the wheel and the source archive: in a clone, only those that git tracks."""

import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# These folders go into the wheel, so that `mixsubmod run denoise` works with no clone in sight.
_BUNDLED = ("configs", "data", "examples")


class TrackedFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # which reads the clone itself
            return
        root = Path(self.root)
        for file in _project_files(root):
            if self.target_name == "sdist" or file.parts[0] == "mixsubmod":
                build_data["force_include"][str(root / file)] = file.as_posix()
            elif file.parts[0] in _BUNDLED:
                build_data["force_include"][str(root / file)] = f"mixsubmod/_bundled/{file.as_posix()}"


def _project_files(root: Path) -> list[Path]:
    if (root / ".git").exists():
        names = subprocess.run(["git", "ls-files", "-z"], cwd=root, capture_output=True, check=True).stdout
        files = [Path(name) for name in names.decode().split("\0") if name]
    else:  # an unpacked source archive, which held only tracked files
        files = [file.relative_to(root) for file in root.rglob("*") if "__pycache__" not in file.parts]
    return [file for file in files if (root / file).is_file() and file != Path("PKG-INFO")]
