"""A study's named constants: numbers, switches, words, or expressions of each other."""

from __future__ import annotations

import json
import numbers
import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from femrel.errors import InputError, as_number, as_table, located, shown, unknown
from femrel.expressions import Expression, Name, constant, is_name
from femrel.expressions.parser import percentage

_NUMERAL = re.compile(r"-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")


def require_name(name: object) -> None:
    if not is_name(name):
        raise InputError(
            f"{shown(name)} cannot be used in an expression: a name has letters, digits and "
            "underscores, starts with no digit, and is not pi, and, or"
        )


def expression_of(value: object, names: Collection[str]) -> Expression | None:
    """`value` as an expression, if it is text that computes something from these names alone."""
    if not isinstance(value, str):
        return None
    try:
        expression = Expression.of(value)
    except InputError:
        return None
    # Text without a name or an operator, such as "1" or "2026-01", is likelier a label.
    computes = expression.names or any(mark in value for mark in ("+", "*", "/", "^", "(", "pi"))
    return expression if computes and all(name in names for name in expression.names) else None


def resolved(value: Any, parameters: Mapping[str, Any]) -> Any:
    """An expression of the parameters as its value; anything else as it is."""
    expression = expression_of(value, parameters)
    if expression is None:
        return value
    if isinstance(expression.tree, Name):
        return parameters[expression.tree.name]
    number = constant(expression, parameters)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def parameter_values(declared: object) -> dict[str, Any]:
    values: dict[str, Any] = {}
    table = as_table(declared)
    for name in _in_order_of_need(table):
        value = table[name].item() if isinstance(table[name], np.generic) else table[name]
        with located(name):
            if isinstance(value, str) and _NUMERAL.fullmatch(value):
                value = json.loads(value)
            if isinstance(value, str) and (share := percentage(value)) is not None:
                value = share
            if not isinstance(value, str | bool):
                number = as_number(value)
                value = int(value) if isinstance(value, numbers.Integral) else number
            values[name] = resolved(value, values)
    return {name: values[name] for name in table}


def _in_order_of_need(declared: Mapping[str, Any]) -> list[str]:
    needs = {}
    for name, value in declared.items():
        require_name(name)
        # In `steel = "steel"`, the value is a word.
        expression = (
            None if isinstance(value, str) and value == name else expression_of(value, declared)
        )
        needs[name] = expression.names if expression else ()
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(f"{' needs '.join(error.args[1][::-1])}: that is a circle") from None


def changed_parameters(declared: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The declarations with some changed. A number stays a number.

    An expression of other parameters follows them, as in a file; `2 * x` for x doubles it.
    """
    before = parameter_values(declared)
    changed = dict(declared)
    for name, value in changes.items():
        if name not in declared:
            raise unknown("parameter", name, declared)
        if isinstance(value, str) and not isinstance(before[name], str):
            with located(name):
                value = _number_or_formula(name, value, before)
        changed[name] = value
    return changed


def _number_or_formula(name: str, text: str, before: Mapping[str, Any]) -> float | str:
    expression = Expression.of(text)
    if expression.names and name not in expression.names:
        # Evaluated only to refuse unknown names and words.
        expression.evaluate(before)
        return text
    return constant(expression, before)
