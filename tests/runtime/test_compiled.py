"""The cache of kernels. Importing a package afresh makes new dispatchers, as a new process would."""

import errno
import importlib
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from mixsubmod.runtime.interpreter import usual_allowance
from mixsubmod.runtime.kernel_cache import KernelCache

HEAD = "from mixsubmod.runtime.compiled import kernel\n"
SOURCES = {
    "__init__": "",
    "constants": "from collections import namedtuple\nOFFSET = 1\nPair = namedtuple('Pair', 'a b')\n",
    "inner": HEAD + "from toy.constants import OFFSET\n@kernel\ndef shift(x):\n    return x + OFFSET\n",
    "middle": HEAD + "from toy import inner\n@kernel\ndef double(x):\n    return 2 * inner.shift(x)\n",
    "outer": HEAD
    + "from toy.middle import double\n@kernel(sums=True)\ndef call(x):\n    return double(x)\n"
    + "@kernel\ndef first(pair):\n    return pair.a\n",
}


class Package:
    def __init__(self, folder):
        self.folder = folder

    def edit(self, module, old, new):
        (self.folder / f"{module}.py").write_text(SOURCES[module].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def start(self):
        self.forget()
        return importlib.import_module("toy.outer")

    def call(self):
        """The answer, and whether it came from the cache."""
        call = self.start().call
        return call(10), bool(call.dispatcher.stats.cache_hits)

    def cache_files(self):
        return list(self.folder.rglob("*.nbc"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    package = Package(tmp_path / "toy")
    package.folder.mkdir()
    for module in SOURCES:
        package.edit(module, "", "")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(KernelCache, "_warned", False)
    yield package
    package.forget()


def test_another_process_loads_from_the_cache(toy):
    assert toy.call() == (22, False)
    script = "from toy.outer import call; print(call(10), len(call.dispatcher.stats.cache_hits))"
    prefix = f"import sys, os; sys.path = {sys.path!r}; os.environ.pop('NUMBA_CACHE_DIR', None); "
    assert subprocess.check_output([sys.executable, "-c", prefix + script], text=True).split() == ["22", "1"]


@pytest.mark.parametrize(
    ("module", "old", "new", "expected"),
    [
        ("inner", "x + OFFSET", "x - OFFSET", (18, False)),
        ("constants", "= 1", "= 5", (30, False)),
        ("middle", "2 *", "3 *", (33, False)),
        ("inner", "@kernel", "def unrelated(): pass\n@kernel", (22, True)),
    ],
)
def test_a_kernel_is_stale_just_when_what_it_uses_changes(toy, module, old, new, expected):
    toy.call()
    toy.edit(module, old, new)
    assert toy.call() == expected


def test_reordering_the_fields_of_an_argument_recompiles(toy):
    for fields in ("a b", "b a"):
        toy.edit("constants", "a b", fields)
        assert toy.start().first(sys.modules["toy.constants"].Pair(a=1, b=2)) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: data[:500] + bytes(300) + data[800:],
    ],
    ids=["truncated", "empty", "zeroed"],
)
def test_a_damaged_file_is_replaced(toy, damage):
    toy.call()
    assert len(toy.cache_files()) == 3
    for path in toy.cache_files():
        path.write_bytes(damage(path.read_bytes()))
    assert [toy.call(), toy.call()] == [(22, False), (22, True)]


def test_a_full_disk_is_reported_once(toy, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert toy.call() == (22, False)
    (message,) = caplog.messages
    assert "No space left" in message


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved in Linux's way")
def test_no_writable_folder_is_reported_once(toy, monkeypatch, caplog):
    (toy.folder / "__pycache__").write_text("a file, which stops even root from making the folder")
    monkeypatch.setenv("XDG_CACHE_HOME", str(toy.folder / "__pycache__"))
    assert toy.call() == (22, False)
    (message,) = caplog.messages
    assert "NUMBA_CACHE_DIR" in message


@pytest.mark.parametrize("is_moved", [False, True])
def test_a_cached_kernel_is_not_interpreted(toy, tmp_path, monkeypatch, is_moved):
    folder = str(tmp_path / "cache") if is_moved else ""
    monkeypatch.setenv("NUMBA_CACHE_DIR", folder)
    monkeypatch.setattr(numba.config, "CACHE_DIR", folder)
    toy.call()
    module = toy.start()
    assert usual_allowance(module.call.function) == 0 < usual_allowance(module.first.function)
