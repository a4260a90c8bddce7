"""The methods by the names that study files use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from femrel.errors import keyword, known_keys, located, split_keys
from femrel.inputs.parameters import resolved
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


def evaluated_settings(table: Mapping[str, Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that hold expressions of the parameters, with their values."""

    def evaluated(value: Any) -> Any:
        if type(value) is list:
            return [evaluated(item) for item in value]
        if isinstance(value, Mapping):
            return {key: evaluated(item) for key, item in value.items()}
        return resolved(value, parameters)

    found = {}
    for key, written in table.items():
        with located(str(key)):
            if key != "name" and isinstance(written, str | list | Mapping):
                found[key] = evaluated(written)
    return {key: value for key, value in found.items() if value != table[key]}


def changed_method(method: Method, name: str | None = None, **settings: Any) -> Method:
    """The method with other settings; under another name, it keeps only its budget."""
    same = name is None or method_named(name).name == method.name
    kept = method.describe() if same else {"name": name, "samples": method.samples}
    return read_method(kept | {key: value for key, value in settings.items() if value is not None})
