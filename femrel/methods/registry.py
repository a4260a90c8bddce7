"""The methods by the names that study files use."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from femrel.errors import keyword, known_keys, located, split_keys
from femrel.methods.base import Method
from femrel.result.presentation import registered_methods

_ALIASES = {"mc": "monte-carlo", "importance-sampling": "importance", "subset-simulation": "subset"}


def method_named(name: object) -> type[Method]:
    methods = registered_methods()
    return methods[keyword(name, methods, "method", _ALIASES)].load()


def read_method(table: object, default: str = "monte-carlo") -> Method:
    own, settings = split_keys(table, ["name"])
    with located("name"):
        kind = method_named(own.get("name", default))
    return kind(**known_keys(settings, ["name", *(field.name for field in fields(kind))]))


def changed_method(method: Method, name: str | None = None, **settings: Any) -> Method:
    """The method with other settings; under another name, it keeps only its budget."""
    same = name is None or method_named(name).name == method.name
    kept = method.describe() if same else {"name": name, "samples": method.samples}
    return read_method(kept | {key: value for key, value in settings.items() if value is not None})
