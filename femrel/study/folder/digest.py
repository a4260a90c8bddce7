"""A fingerprint of data, or of a script's model: its code and the values that the code reads.

A pickle will not do, since it changes with line numbers, addresses and the order of sets.
"""

from __future__ import annotations

import dis
import hashlib
import numbers
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from femrel.inputs.user_code import SourceFile, Sources, is_library, own_packages

_DEEPEST = 60


def digest(value: Any, *, scratch: str | None = None, files: set[SourceFile] | None = None) -> str:
    """Paths inside the `scratch` folder all count as one, since they are new at every start.

    The Python files that were read from disk for it are added to `files`.
    """
    files = set() if files is None else files
    # It holds the values too, so that no id is used twice.
    seen: dict[int, tuple[Any, bytes]] = {}

    def visit(value: Any, depth: int) -> bytes:
        if isinstance(value, Sources):
            files.update(value.files)
            value = value.code()
        if (text := _leaf(value, scratch)) is not None:
            return hashlib.sha256(text.encode("utf-8", "backslashreplace")).digest()
        if isinstance(value, bytes):
            return hashlib.sha256(value).digest()
        if id(value) not in seen:
            seen[id(value)] = value, b"a cycle"
            found = hashlib.sha256(b"(")
            for part in _readable_parts(value, depth):
                found.update(visit(part, depth + 1))
            seen[id(value)] = value, found.digest()
        return seen[id(value)][1]

    return visit(value, 0).hex()[:32]


def _leaf(value: Any, scratch: str | None) -> str | None:
    if value is None or isinstance(value, bool | np.bool_ | Enum | range):
        return str(value)
    if isinstance(value, numbers.Number):
        return str(value).removesuffix(".0")
    if isinstance(value, str | PurePath):
        return "scratch" if scratch and str(value).startswith(scratch + os.sep) else f"'{value}"
    return None


def _readable_parts(value: Any, depth: int) -> list[Any]:
    try:
        return _parts(value, top=not depth) if depth < _DEEPEST else []
    except Exception:
        # Looking into a user's object runs its code, which may raise anything.
        return [type(value).__name__]


def _parts(value: Any, *, top: bool) -> list[Any]:
    if isinstance(value, Mapping):
        return [] if value is os.environ else [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, ModuleType):
        return [value.__name__, Sources.of_modules([value.__name__])]
    if isinstance(value, type):
        own = [kind for kind in value.__mro__ if _is_users(kind)]
        members = [x for kind in own for x in vars(kind).items() if _is_behaviour(*x)]
        return [value.__name__, members]
    return _instance(value, top=top)


def _function(function: FunctionType) -> list[Any]:
    if not _is_users(function):
        return [function.__name__, getattr(function, "__wrapped__", None)]
    codes = list(_with_nested(function.__code__))
    names = dict.fromkeys(name for code in codes for name in code.co_names)
    read = {name: function.__globals__[name] for name in names if name in function.__globals__}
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
    ours = kind.__module__.partition(".")[0] in own_packages()
    if ours and is_dataclass(value):
        # Not what it has cached.
        return [kind, [getattr(value, field.name) for field in fields(value)]]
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


def _is_users(value: Any) -> bool:
    module = value.__module__ or "__main__"
    return module == "__main__" or not is_library(module)


def _is_behaviour(name: str, member: Any) -> bool:
    return isinstance(member, FunctionType) or not name.startswith(("__", "_abc"))
