"""The keys that declare a distribution: their spellings, their combinations and their values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from femrel.distributions import characteristic
from femrel.distributions.laws import require
from femrel.errors import InputError, as_number, as_text, known_keys, shown
from femrel.expressions import Expression
from femrel.expressions.parser import percentage
from femrel.reading.numbers import Percentage

# The sets of a family's own keys, any one of which declares it.
Forms: TypeAlias = tuple[tuple[str, ...], ...]

LABELS = ("unit", "description")
OF_ONE_DRAW = ("shift", "lower", "upper", "transform")
OF_MANY_DRAWS = ("occurs", "maximum_of", "minimum_of")
SHARED = (*characteristic.KEYS, *OF_ONE_DRAW, *OF_MANY_DRAWS, *LABELS)
_ALIASES = {
    **dict.fromkeys(("sd", "stdev", "std dev", "std. dev.", "standard deviation"), "std"),
    **dict.fromkeys(("cv", "c.o.v.", "c.o.v", "coefficient of variation"), "cov"),
    **{"loc": "location", "units": "unit", "characteristic value": "characteristic"},
}


def checked(
    family: str, forms: Forms, aliases: Mapping[str, str], table: Mapping[str, Any]
) -> dict[str, Any]:
    """The table in the known spelling, if its keys are those of one of the forms."""
    stated = {key: value for key, value in table.items() if value is not None}
    known = (*dict.fromkeys(key for form in forms for key in form), *SHARED)
    given = known_keys(stated, known, aliases={**_ALIASES, **aliases})
    own = given.keys() - set(SHARED)
    got = ", ".join(sorted(own)) or "none"
    if characteristic.sets_mean(given):
        if "mean" in given:
            raise InputError("characteristic with fractile or bias sets the mean; leave mean out")
        own, got = own | {"mean"}, f"{got}, and a characteristic value for the mean"
    elif "characteristic" in given and "mean" not in given:
        got += "; characteristic needs fractile or bias to stand for the mean"
    if not any(own == set(form) for form in forms):
        got += "; lower and upper only truncate" if given.keys() >= {"lower", "upper"} else ""
        raise InputError(f"{family} takes one of: {forms_text(forms)} (got {got})")
    return given


def forms_text(forms: Forms) -> str:
    return "; ".join(" and ".join(filter(None, (", ".join(x[:-1]), x[-1]))) for x in forms)


def read(key: str, value: Any) -> Any:
    """A key's value. A tuple has one for each member of a group."""
    if isinstance(value, list | tuple):
        return tuple(value)
    if key in LABELS:
        return as_text(value)
    if key != "transform":
        return read_number(key, value)
    expression = Expression.of(value)
    if "x" not in expression.names:
        raise InputError(f"{shown(expression.text)} must be an expression of the value, x")
    return expression


def read_number(key: str, value: Any) -> Any:
    """A number, an array of them, or an expression that still has names."""
    if isinstance(value, str | Expression):
        expression = Expression.of(value)
        if expression.names:
            return expression
        value = float(expression.evaluate({}))
    if isinstance(value, np.ndarray) and value.ndim:
        require(np.isfinite(value), "expected finite numbers", value)
        return value
    value = value.item() if isinstance(value, np.ndarray | np.generic) else value
    return value if (key, value) in (("lower", -np.inf), ("upper", np.inf)) else as_number(value)


def check_scatter(given: Mapping[str, Any], values: Mapping[str, Any]) -> None:
    """Refuse a scatter that cannot be meant. `given` is as written, and `values` as read."""
    key = "mean" if "mean" in values else "characteristic"
    is_centred = isinstance(values.get(key), float) and values[key] == 0
    if "cov" in values and is_centred:
        raise InputError("cov needs a mean other than zero; give std instead")
    if _is_percentage(given.get("std")) and not (is_centred or _is_percentage(given.get(key))):
        raise InputError(
            f"is {100 * values['std']:g} % a share of the mean? Then write it as cov; "
            f"a std has the variable's own unit, so this one would be {values['std']:g}",
            "std",
        )


def _is_percentage(value: object) -> bool:
    return percentage(value) is not None if isinstance(value, str) else type(value) is Percentage


def written(value: Any) -> Any:
    """A key's value as plain data."""
    if isinstance(value, Expression):
        return value.text
    if isinstance(value, list):
        return [written(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
