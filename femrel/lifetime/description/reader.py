"""A study file's lifetime tables to a system."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from femrel.distributions import Many
from femrel.errors import InputError, as_list, as_table, known_keys, located, split_keys, unknown
from femrel.inputs.sheets import Sheets, refers_to_sheet
from femrel.inputs.variable_reader import read_variable
from femrel.lifetime.description.components import Component
from femrel.lifetime.description.dependence import Dependence
from femrel.lifetime.description.system import System

_DEPENDENCE_KEYS = ("failure_of", "accelerates", "by")
_MAINTENANCE_KEYS = ("repair", "restoration")


def read_system(tables: Mapping[str, Any], sheets: Sheets) -> System:
    with located("components"):
        components = sheets.named_tables(tables.get("components", {}))
        for name, table in components.items():
            with located(name):
                components[name] = _component(as_table(table), sheets)
    with located("system"):
        logic = known_keys(tables.get("system", {}), ("works", "paths", "cuts", "blocks"))
    dependence = tuple(_dependences(tables.get("dependence", []), sheets))
    return System(components=components, **logic, dependence=dependence)


def _component(table: Mapping[str, Any], sheets: Sheets) -> Component:
    maintenance, lifetime = split_keys(table, _MAINTENANCE_KEYS)
    # No key of a distribution starts like this, so its own suggestions would mislead.
    for key in lifetime:
        if key.lower().startswith("re"):
            raise unknown("key", key, _MAINTENANCE_KEYS)
    if isinstance(maintenance.get("repair"), Mapping):
        with located("repair"):
            inner, declaration = split_keys(maintenance["repair"], ["restoration"])
            repair = read_variable(declaration, sheets)
            if isinstance(repair, Many):
                raise InputError("count and each go beside the lifetime, not in its repair")
        if any(maintenance.get(key, value) != value for key, value in inner.items()):
            raise InputError("the key 'restoration' is given twice, in the repair and beside it")
        maintenance = inner | maintenance | {"repair": repair}
    return Component(read_variable(lifetime, sheets), **maintenance)


def _dependences(tables: object, sheets: Sheets) -> Iterator[Dependence]:
    with located("dependence"):
        listed = [tables] if isinstance(tables, Mapping) else as_list(tables)
    for number, table in enumerate(listed, start=1):
        with located(f"dependence[{number}]"):
            rows = sheets.substitute(table) if refers_to_sheet(table) else [table]
            keys = [known_keys(row, _DEPENDENCE_KEYS, _DEPENDENCE_KEYS) for row in rows]
        yield from (Dependence(**entry) for entry in keys)
