"""Import a plug-in's file as a module that other processes can import too.

`multiprocessing` and joblib send a function to a new process as its module's name. So the name holds the
file's hash and path, and lies under this module, whose import installs the finder that reads such names.
"""

import importlib
import os
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from mixsubmod.experiments.identity import Source

__path__: list[str] = []  # lets Python look for modules under this one


def import_file(source: Source) -> ModuleType:
    return importlib.import_module(f"{__name__}.file_{source.digest}_{os.fsencode(source.path).hex()}")


class _Importer:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith(f"{__name__}.file_"):
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return ModuleType(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        digest, encoded = module.__name__.split("_")[-2:]
        path = Source(Path(os.fsdecode(bytes.fromhex(encoded))), digest).unchanged_path()
        module.__file__ = str(path)
        module.__package__ = ""  # as a script, in no package
        module.__spec__ = None
        # Compiled from the text, because a cached .pyc can outlive an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))


sys.meta_path.append(_Importer())
