"""The wheel and the source archive hold the tracked files, and no others."""

import shutil
import subprocess
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_only_tracked_files_are_packed(tmp_path, monkeypatch):
    build = pytest.importorskip("hatchling.build")
    monkeypatch.chdir(tmp_path)
    for name in ("pyproject.toml", "hatch_build.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    for name in ("mixsubmod/__init__.py", "configs/a.yaml", "mixsubmod/stray.py", "data/private.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    subprocess.run("git init -q && git add *.* LICENSE configs mixsubmod/__init__.py", shell=True, check=True)
    with zipfile.ZipFile(Path("out", build.build_wheel("out"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info" not in name}
    assert packed == {"mixsubmod/__init__.py", "mixsubmod/_bundled/configs/a.yaml"}
    with tarfile.open(Path("out", build.build_sdist("out"))) as archive:
        names = {Path(name).name for name in archive.getnames()}
    assert {"a.yaml", "__init__.py", "hatch_build.py"} <= names and not {"stray.py", "private.csv"} & names
