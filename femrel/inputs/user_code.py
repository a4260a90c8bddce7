"""The text of a user's Python files, read once and imported from memory.

So a worker needs no access to the user's folder, and an edit in mid-run cannot mix two models.
"""

from __future__ import annotations

import ast
import os
import site
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import EntryPoint, entry_points
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from femrel.errors import FemrelError, InputError
from femrel.reading.text import read_bytes

# The module name that stands for the file that a study names.
NAMED_FILE = ""
_PACKAGE = str(Path(__file__).parents[1])

_pinned: ContextVar[Sources | None] = ContextVar("pinned", default=None)
_last_pinned: dict[str, SourceFile] = {}
_last_data: dict[str, str] = {}


@dataclass(frozen=True)
class SourceFile(SourceLoader):
    module: str
    path: str
    text: bytes

    def get_filename(self, fullname: str | None = None) -> str:
        return self.path

    def get_data(self, path: str) -> bytes:
        return self.text if path == self.path else Path(path).read_bytes()


@dataclass(frozen=True)
class Sources(MetaPathFinder):
    files: tuple[SourceFile, ...] = ()
    # Stands for the data files that the modules may read as they are imported.
    data_version: str = ""

    @classmethod
    def of_file(cls, path: Path) -> Sources:
        """A file, and the modules beside it that its `import` statements reach."""
        try:
            named = SourceFile(NAMED_FILE, str(path), read_bytes(path))
        except InputError:
            # Building the model says why, and names the key.
            return cls()
        return cls(tuple(_with_imports(named, path.parent, {}).values()))

    @classmethod
    def of_script(cls, path: Path) -> Sources:
        """As `of_file`; but as for any script, a module beside it hides an installed one."""
        named = SourceFile(NAMED_FILE, str(path), read_bytes(path))
        found = _with_imports(named, path.parent, {}, is_installed=lambda name: False)
        return cls(tuple(found.values()))

    @classmethod
    def of_modules(cls, names: Iterable[str]) -> Sources:
        """Those of these imported modules that are a user's, and what they import beside them."""
        found: dict[str, SourceFile] = {}
        for name in sorted(names):
            path = Path(getattr(sys.modules.get(name), "__file__", None) or "")
            if name == "__main__" or is_library(name) or path.suffix != ".py" or not path.is_file():
                continue
            depth = name.count(".") + (path.stem == "__init__")
            root = path.parents[min(depth, len(path.parents) - 1)]
            _with_imports(SourceFile(name, str(path), read_bytes(path)), root, found)
        return cls(tuple(found.values()))

    @classmethod
    def on_import_path(cls, names: Iterable[str]) -> Sources:
        """The user's modules that importing these names would reach, without importing any."""
        found: dict[str, SourceFile] = {}
        for name in names:
            for root in () if is_library(name) else map(Path, sys.path):
                if file := _module_in(root, name):
                    _with_imports(file, root, found)
                    break
        return cls(tuple(found.values()))

    @staticmethod
    def pinned_for(path: Path) -> Sources | None:
        """The sources now pinned, if they are this file's."""
        sources = _pinned.get()
        return sources if sources and sources.files and sources.files[0].path == str(path) else None

    def imported_from_elsewhere(self) -> Sources:
        """The user's modules that these files find in other folders on the import path."""
        here = {file.module for file in self.files}
        names = (name for file in self.files for name in imported_names(file))
        return self.on_import_path(name for name in names if name.partition(".")[0] not in here)

    @contextmanager
    def pinned(self) -> Iterator[None]:
        """Inside, these modules are imported from this text."""
        self._forget_other_versions()
        token = _pinned.set(self)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            _pinned.reset(token)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        for file in self.files:
            if file.module == fullname:
                return spec_from_file_location(fullname, file.path, loader=file)
        return None

    def _forget_other_versions(self) -> None:
        # Two studies may each have a `helper.py`, and one file may be edited between two loads.
        files = {file.module: file for file in self.files if file.module != NAMED_FILE}
        new_data = any(_last_data.get(x) != self.data_version for x in files if self.data_version)
        if new_data or any(_is_outdated(file) for file in files.values()):
            for name in files:
                sys.modules.pop(name, None)
        _last_pinned.update(files)
        _last_data.update(dict.fromkeys(files if self.data_version else (), self.data_version))


def describe_exception(error: BaseException) -> str:
    """What went wrong and, in a user's code, where."""
    if isinstance(error, FemrelError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not frame.filename.startswith((_PACKAGE, "<frozen"))]
    own = [frame for frame in outside if "site-packages" not in frame.filename] or outside
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


@cache
def is_library(module: str) -> bool:
    """Whether a module is installed, so that every worker has it already."""
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top in own_packages():
        return True
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    # A user's module may have the name of an installed one, such as a stray `tests`, and hide it.
    file = getattr(sys.modules.get(module), "__file__", None)
    if file and not any(Path(file).resolve().is_relative_to(Path(x).resolve()) for x in folders):
        return False
    return PathFinder.find_spec(top, folders) is not None


@cache
def own_packages() -> frozenset[str]:
    """femrel and the packages that register models, which an editable install keeps elsewhere."""
    models = entry_points(group="femrel.models")
    return frozenset({"femrel", *(entry.module.partition(".")[0] for entry in models)})


def load_entry(entry: EntryPoint) -> Any:
    """What an installed package has registered, or the user's file that hides that package."""
    try:
        return entry.load()
    except Exception:
        top = entry.module.partition(".")[0]
        specs = (PathFinder.find_spec(top, [folder]) for folder in sys.path)
        origins = dict.fromkeys(os.path.realpath(x.origin) for x in specs if x and x.origin)
        if len(origins) < 2:
            raise
        raise name_clash(next(iter(origins)), top) from None


def name_clash(path: object, package: str) -> InputError:
    return InputError(
        f"{path} has the name of the package {package}, which femrel needs; rename it"
    )


def _is_outdated(file: SourceFile) -> bool:
    loaded = getattr(sys.modules.get(file.module), "__file__", None) or file.path
    moved = os.path.realpath(loaded) != os.path.realpath(file.path)
    return moved or _last_pinned.get(file.module, file).text != file.text


def _with_imports(
    file: SourceFile,
    root: Path,
    found: dict[str, SourceFile],
    is_installed: Callable[[str], bool] = is_library,
) -> Mapping[str, SourceFile]:
    found[file.module] = file
    for name in (*_parents(file.module), *imported_names(file)):
        if name not in found and not is_installed(name) and (other := _module_in(root, name)):
            _with_imports(other, root, found, is_installed)
    return found


def _module_in(root: Path, name: str) -> SourceFile | None:
    folder = root.joinpath(*name.split("."))
    for path in (folder / "__init__.py", folder.with_suffix(".py")):
        if path.is_file():
            return SourceFile(name, str(path), read_bytes(path))
    return SourceFile(name, str(folder / "__init__.py"), b"") if folder.is_dir() else None


def _parents(name: str) -> list[str]:
    return [name[:place] for place, letter in enumerate(name) if letter == "."]


@lru_cache(maxsize=256)
def imported_names(file: SourceFile) -> tuple[str, ...]:
    is_package = Path(file.path).stem == "__init__"
    package = file.module if is_package else file.module.rpartition(".")[0]
    try:
        nodes = list(ast.walk(ast.parse(file.text)))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        # Running the file reports this.
        return ()
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= package.count(".") + bool(package):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{base}.{alias.name}" for alias in node.names]
    return tuple(whole for name in names for whole in (*_parents(name), name))
