"""Limit states as a study declares them, each with the reliability that it must have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from femrel.errors import InputError, as_number, as_table, as_text, known_keys, located
from femrel.expressions import constant

KEYS = ("failure", "target_beta", "reference_period")
# Beyond this, pf is below the smallest number; such a target is a slip.
_LARGEST_BETA = 37


@dataclass(frozen=True)
class Requirement:
    """`reference_period` is text for the reader: the variables must be those of that period."""

    failure: str | None = None
    target_beta: float | None = None
    reference_period: str | None = None

    @classmethod
    def of(cls, table: Mapping[str, Any], parameters: Mapping[str, Any]) -> Requirement:
        failure, target, period = (table.get(key) for key in KEYS)
        if target is not None:
            with located("target_beta"):
                target = constant(target, parameters)
                if not 0 < target < _LARGEST_BETA:
                    raise InputError(f"expected a reliability index, such as 3.8, got {target:g}")
                if target < 0.1:
                    raise InputError(f"{target:g} looks like a pf; give its reliability index")
        if period is not None and not isinstance(period, str):
            period = f"{as_number(period, 'reference_period'):g}"
        return cls(None if failure is None else as_text(failure, "failure"), target, period)

    def describe(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


def named_requirements(tables: object, parameters: Mapping[str, Any]) -> dict[str, Requirement]:
    """`[limit_states]`: by name, a table or just the failure condition."""
    found = {}
    with located("limit_states"):
        for name, table in as_table(tables).items():
            if name in KEYS and not isinstance(table, Mapping):
                raise InputError("each limit state needs a name, as in [limit_states.bending]")
            with located(as_text(name)):
                keys = {"failure": table} if isinstance(table, str) else table
                found[name] = Requirement.of(known_keys(keys, KEYS, ["failure"]), parameters)
    return found
