"""A fingerprint of data, or of a script's model: its code and the values that the code reads.

A pickle will not do, since it changes with line numbers, addresses and the order of sets.
"""

from __future__ import annotations

import ast
import dis
import hashlib
import inspect
import linecache
import numbers
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from enum import Enum
from functools import lru_cache, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from femrel.inputs.user_code import SourceFile, Sources, is_library, own_packages
from femrel.model import FunctionModel, VectorizedModel

_DEEPEST = 60
_WRAPPERS = (FunctionModel, VectorizedModel)


def digest(value: Any) -> str:
    return Fingerprint().of(value)


@dataclass
class Fingerprint:
    """Paths inside the `scratch` folder all count as one, since they are new at every start."""

    scratch: str | None = None
    # Code by its syntax tree, which all versions of Python agree on, and not by its bytecode. That
    # is less sure, since a function's file may have been edited after it was imported.
    portable: bool = False
    # What it has met: Python files, and objects whose layout is private to one release of femrel.
    files: set[SourceFile] = field(default_factory=set)
    depends_on_release: bool = False

    def of(self, value: Any) -> str:
        # It holds the values too, so that no id is used twice.
        self._seen: dict[int, tuple[Any, bytes]] = {}
        return self._visit(value, 0).hex()[:32]

    def _visit(self, value: Any, depth: int) -> bytes:
        if isinstance(value, Sources):
            self.files.update(value.files)
            value = {file.module: self.code(file.text) for file in value.files}
        if (text := _leaf(value, self.scratch)) is not None:
            return hashlib.sha256(text.encode("utf-8", "backslashreplace")).digest()
        if isinstance(value, bytes):
            return hashlib.sha256(value).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"a cycle"
            self.depends_on_release |= _is_ours(type(value)) and not isinstance(value, _WRAPPERS)
            found = hashlib.sha256(b"(")
            for part in _readable_parts(value, depth, portable=self.portable):
                found.update(self._visit(part, depth + 1))
            self._seen[id(value)] = value, found.digest()
        return self._seen[id(value)][1]

    def code(self, text: bytes) -> str | bytes:
        """A module without its comments and layout."""
        try:
            return (_syntax if self.portable else ast.unparse)(ast.parse(text))
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            return text


def _syntax(node: Any) -> str:
    """As `ast.dump`, but without the empty fields and texts that versions of Python differ in."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return "f" + _syntax([x for x in node.values if getattr(x, "value", None) != ""])
    if isinstance(node, ast.AST):
        parts = (f"{key}={_syntax(x)}" for key, x in ast.iter_fields(node) if x not in (None, []))
        return f"{type(node).__name__}({','.join(parts)})"
    return f"[{','.join(map(_syntax, node))}]" if isinstance(node, list) else ascii(node)


def _definitions(code: CodeType) -> list[str]:
    """The functions that start on this one's first line, if its text is to be had."""
    try:
        nodes = _functions_in("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return []
    starts = ((x, [*getattr(x, "decorator_list", ()), x][0].lineno) for x in nodes)
    return [_syntax(node) for node, line in starts if line == code.co_firstlineno]


@lru_cache(maxsize=8)
def _functions_in(text: str) -> list[ast.FunctionDef | ast.Lambda]:
    return [x for x in ast.walk(ast.parse(text)) if isinstance(x, ast.FunctionDef | ast.Lambda)]


def _leaf(value: Any, scratch: str | None) -> str | None:
    if value is None or isinstance(value, bool | np.bool_ | Enum | range):
        return str(value)
    if isinstance(value, numbers.Number):
        return str(value).removesuffix(".0")
    if isinstance(value, str | PurePath):
        return "scratch" if scratch and str(value).startswith(scratch + os.sep) else f"'{value}"
    return None


def _readable_parts(value: Any, depth: int, *, portable: bool) -> list[Any]:
    try:
        return _parts(value, top=not depth, portable=portable) if depth < _DEEPEST else []
    except Exception:
        # Looking into a user's object runs its code, which may raise anything.
        return [type(value).__name__]


def _parts(value: Any, *, top: bool, portable: bool) -> list[Any]:
    if isinstance(value, Mapping):
        return [] if value is os.environ else [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, CodeType):
        return (portable and _definitions(value)) or [
            value.co_code,
            value.co_consts,
            value.co_names,
        ]
    if isinstance(value, FunctionType):
        return _function(value, portable=portable)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, ModuleType):
        return [value.__name__, Sources.of_modules([value.__name__])]
    if isinstance(value, type):
        own = [kind for kind in value.__mro__ if _is_users(kind)]
        members = [x for kind in own for x in vars(kind).items() if _is_behaviour(*x)]
        return [value.__name__, [x for x in members if not (portable and _is_generated(*x))]]
    return _instance(value, top=top)


def _function(function: FunctionType, *, portable: bool) -> list[Any]:
    if not _is_users(function):
        return [function.__name__, getattr(function, "__wrapped__", None)]
    codes = list(_with_nested(function.__code__))
    names = dict.fromkeys(name for code in codes for name in code.co_names)
    scope = function.__globals__
    read = {name: scope[name] for name in (sorted(names) if portable else names) if name in scope}
    imported = Sources.on_import_path(name for code in codes for name in _imports(code))
    read |= {"import": imported} if imported.files else {}
    captured = []
    for cell in function.__closure__ or ():
        # A name that has no value yet.
        with suppress(ValueError):
            captured.append(cell.cell_contents)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, read, captured]


def _instance(value: Any, *, top: bool) -> list[Any]:
    kind = type(value)
    if hasattr(kind, "__array__"):
        array = np.asarray(value)
        return [array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]
    if isinstance(value, property):
        return [value.fget]
    ours = _is_ours(kind)
    if ours and is_dataclass(value):
        # Not what it has cached.
        return [kind, [getattr(value, x.name) for x in fields(value)]]
    if top or ours or _is_users(kind) or kind is SimpleNamespace:
        try:
            return [kind, value.__getstate__()]
        except TypeError:
            return [kind, getattr(value, "__dict__", None)]
    # Of a library's object, only the user's function inside it: caches, Numba, staticmethod.
    return [kind, getattr(value, "__wrapped__", None) if callable(value) else None]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _imports(code: CodeType) -> Iterator[str]:
    """What the `import` statements inside a function name; no global refers to it."""
    module = ""
    for step in dis.get_instructions(code):
        if step.opname == "IMPORT_NAME" and (module := step.argval):
            yield module
        elif step.opname == "IMPORT_FROM" and module:
            yield f"{module}.{step.argval}"


def _is_ours(kind: type) -> bool:
    return str(kind.__module__).partition(".")[0] in own_packages()


def _is_generated(name: str, member: Any) -> bool:
    """Whether Python wrote it, as it does a dataclass's methods."""
    if not name.startswith("__"):
        return False
    return (
        not (_is_users(member) and _definitions(inspect.unwrap(member).__code__))
        or "annotate" in name
    )


def _is_users(value: Any) -> bool:
    module = value.__module__ or "__main__"
    return module == "__main__" or not is_library(module)


def _is_behaviour(name: str, member: Any) -> bool:
    return isinstance(member, FunctionType) or not name.startswith(("__", "_abc"))
