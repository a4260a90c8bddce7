"""Running the Python file that a study names."""

from __future__ import annotations

import ast
import hashlib
import sys
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from femrel.errors import InputError, unknown
from femrel.inputs.user_code import (
    Sources,
    describe_exception,
    imported_names,
    load_entry,
    name_clash,
    own_packages,
)
from femrel.reading.text import read_bytes

# Functions that other packages want called before a user's code imports them.
PRELOADS = "femrel.preloads"

_folders_added: list[str] = []


def load_from_file(path: Path, name: str) -> Any:
    sources = Sources.pinned_for(path) or Sources.of_file(path)
    if not sources.files:
        # It raises, with the cause.
        read_bytes(path)
    for package in own_packages().intersection(imported_names(sources.files[0])):
        if (beside := path.with_name(f"{package}.py")).is_file():
            raise name_clash(beside, package)
    _import_beside(path)
    with sources.pinned():
        module = _run(sources)
    if not hasattr(module, name):
        public = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        raise InputError(f"in {path.name}: {unknown('name', name, public)}")
    return getattr(module, name)


def takes_argument(path: Path, name: str, argument: str) -> bool:
    """Whether this function or class of the file has such a parameter, without running the file."""
    try:
        body = ast.parse(read_bytes(path)).body
    except (SyntaxError, ValueError):
        return False
    for node in (x for x in body if getattr(x, "name", None) == name):
        for part in node.body if isinstance(node, ast.ClassDef) else [node]:
            if isinstance(part, ast.AnnAssign) and getattr(part.target, "id", None) == argument:
                return True
            if isinstance(part, ast.FunctionDef) and part.name in (name, "__init__"):
                named = [x.arg for x in (*part.args.args, *part.args.kwonlyargs)]
                return argument in named or part.args.kwarg is not None
    return False


def preload() -> None:
    for entry in entry_points(group=PRELOADS):
        # A package that is hidden by a user's file of its name is of no use to this model.
        with suppress(InputError):
            load_entry(entry)()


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
