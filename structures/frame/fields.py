"""Readers of the values that several tables of a frame share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

from femrel.errors import InputError, as_list, as_table, keyword, located, shown, unknown
from femrel.expressions import Chain, Expression, Number

MOST_ENTRIES = 200_000


def quantity(value: object, key: str = "") -> Expression:
    """A number or an expression."""
    with located(key):
        return _parsed(value) if isinstance(value, str) else Expression.of(value)


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Expression:
    return Expression.of(text)


def quantities(value: object, counts: Collection[int], what: str) -> tuple[Expression, ...]:
    """A list of numbers or expressions, of one of the given lengths."""
    items = as_list(value)
    if len(items) not in counts:
        raise InputError(f"expected {what}, got {shown(value)}")
    return tuple(quantity(item) for item in items)


def constant_value(expression: Expression) -> float | None:
    """The value of an expression that reads nothing from the sample."""
    return None if expression.names else float(expression.evaluate({}))


def product(*factors: Expression) -> Expression:
    return Expression.from_tree(Chain(("*",) * (len(factors) - 1), tuple(x.tree for x in factors)))


def compared_with_zero(value: Expression, operator: str) -> Expression:
    return Expression.from_tree(Chain((operator,), (value.tree, Number(0.0))))


def as_flag(value: object, key: str) -> bool:
    if isinstance(value, str) and value.casefold() in ("true", "false"):
        return value.casefold() == "true"
    if isinstance(value, numbers.Real) and value in (0, 1):
        return bool(value)
    raise InputError(f"expected true or false (1 or 0), got {shown(value)}", key)


def as_name(value: object) -> str:
    """A user's name for a thing. Spreadsheets turn 1 into 1.0; both mean "1"."""
    if isinstance(value, str) and value.strip():
        return value.strip()
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, float) and math.isfinite(value):
        return str(float(value)).removesuffix(".0")
    raise InputError(f"expected a name, got {shown(value)}")


def look_up(value: object, known: Mapping[str, Any], kind: str) -> Any:
    name = as_name(value)
    if name not in known:
        raise unknown(kind, name, known)
    return known[name]


def positions(words: object, known: Sequence[str], kind: str) -> set[int]:
    """Where in `known` the words of a list are; one text may hold several, as a CSV cell does."""
    items = words.replace(",", " ").split() if isinstance(words, str) else as_list(words)
    return {known.index(keyword(item, known, kind)) for item in items}


def bounded(value: object) -> list[Any]:
    """A list that is within the limit on model size."""
    items = as_list(value)
    if len(items) > MOST_ENTRIES:
        raise InputError(f"{len(items):,} entries are above the limit of {MOST_ENTRIES:,}")
    return items


def named_entries(table: object, name_columns: Sequence[str]) -> dict[str, Any]:
    """A table by name, or a list of rows that each hold their name, as entries by name."""
    if isinstance(table, Mapping):
        pairs = bounded(table.items())
    elif isinstance(table, list | tuple):
        pairs = [_named_row(row, n, name_columns) for n, row in enumerate(bounded(table), 1)]
    else:
        raise InputError(f"expected a table by name or a list of rows, got {shown(table)}")
    entries: dict[str, Any] = {}
    for written, entry in pairs:
        name = as_name(written)
        if name in entries:
            raise InputError(f"the name {shown(name)} is given twice")
        entries[name] = entry
    return entries


def _named_row(row: object, number: int, name_columns: Sequence[str]) -> tuple[str, Any]:
    with located(f"row {number}"):
        cells = dict(as_table(row))
        headers = {str(header).strip().casefold(): header for header in cells}
        for column in name_columns:
            if column in headers:
                return as_name(cells.pop(headers[column])), cells
        raise InputError(f"the column {name_columns[0]!r} is missing or empty")


def take_place(keys: dict[str, Any]) -> tuple[str, Any]:
    """Takes `node` or `member` out of the keys of a load or an output, with its value."""
    given = [key for key in ("node", "member") if key in keys]
    if len(given) != 1:
        raise InputError("give either 'node' or 'member'")
    return given[0], keys.pop(given[0])
