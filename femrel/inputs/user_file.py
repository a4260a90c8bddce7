"""Running the Python file that a study names."""

from __future__ import annotations

import hashlib
import sys
from functools import lru_cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from femrel.errors import InputError, unknown
from femrel.inputs.user_code import Sources, describe_exception
from femrel.reading.text import read_bytes

# Functions that other packages want called before a user's code imports them.
PRELOADS = "femrel.preloads"

_folders_added: list[str] = []


def load_from_file(path: Path, name: str) -> Any:
    sources = Sources.pinned_for(path) or Sources.of_file(path)
    if not sources.files:
        # It raises, with the cause.
        read_bytes(path)
    _import_beside(path)
    with sources.pinned():
        module = _run(sources)
    if not hasattr(module, name):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(f"in {path.name}: {unknown('name', name, public)}")
    return getattr(module, name)


def preload() -> None:
    for entry in entry_points(group=PRELOADS):
        entry.load()()


def _import_beside(path: Path) -> None:
    """As for a script, let the modules beside the file be imported; the latest study's first."""
    folder = str(path.parent)
    if folder in sys.path and folder not in _folders_added:
        return
    _folders_added[:] = [folder, *(other for other in _folders_added if other != folder)]
    sys.path[:] = [*(entry for entry in sys.path if entry not in _folders_added), *_folders_added]


@lru_cache(maxsize=16)
def _run(sources: Sources) -> ModuleType:
    """The file as a module, run once for each version of its text and of its imports'."""
    preload()
    file = sources.files[0]
    module = ModuleType(f"femrel_model_{hashlib.sha256(repr(sources).encode()).hexdigest()[:16]}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module
    try:
        exec(compile(file.text, file.path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        cause = f"running {Path(file.path).name} raised {describe_exception(error)}"
        raise InputError(cause) from error
    return module
