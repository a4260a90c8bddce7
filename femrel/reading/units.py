"""Units in a table's header. They are labels: nothing is converted, so they must agree."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from femrel.errors import InputError

_BASE_UNITS = {
    "length": "mm cm dm m km in ft",
    "force": "N daN kN MN lbf lb kips kip kgf tf",
    "stress": "Pa kPa MPa GPa psi ksi psf ksf",
    "mass": "kg g t",
    "time": "s min h d days day years year yr",
    "angle": "rad deg",
    "other": "Hz K \u00b0C \u00b0",
}
_KINDS = {unit: kind for kind, units in _BASE_UNITS.items() for unit in units.split()}
_BASE = re.compile("|".join(sorted(_KINDS, key=len, reverse=True)))
_COMPOUND = re.compile(
    rf"(?:1/)?(?:(?>{_BASE.pattern})(?:\^?-?[2-6]|[\u00b2\u00b3\u2074])?[ */.\u00b7-]?)+"
)
_BRACKETED = re.compile(r"(.*?) *[\[(]([^\[\]()]*)[\])]")
_NONE = ("-", "\u2013", "\u2014", "1", "")
# The columns that hold values of the variable in their row.
VALUE_COLUMNS = (
    *("mean", "std", "sd", "stdev", "characteristic", "value", "location", "shift"),
    *("low", "high", "mode", "lower", "upper", "min", "max", "from", "to"),
)


def is_unit(cell: str) -> bool:
    """Whether a cell could be one of a row of units."""
    if match := _BRACKETED.fullmatch(cell):
        return not match[1] and (cell[0] == "[" or is_unit(match[2]))
    return cell in (*_NONE, "%") or bool(_COMPOUND.fullmatch(cell))


def bare_unit(cell: str) -> str:
    unit = cell.strip("[]() ")
    return "" if unit in _NONE else unit


def split_unit(header: str) -> tuple[str, str]:
    """A column's name and its unit, from "x [m]", "x (m)", "x, m", "x / m" or "x in m"."""
    if (match := _BRACKETED.fullmatch(header)) and match[1]:
        return match[1], bare_unit(match[2])
    match = re.fullmatch(r"(.+?)(?:, *| */ *| in | +(?=%))(.+)", header)
    return (match[1], bare_unit(match[2])) if match and is_unit(match[2]) else (header, "")


def require_consistent(units: Mapping[str, str]) -> None:
    """Refuse two units for one kind of quantity, such as m and mm; `units` are by place."""
    seen: dict[str, tuple[str, str]] = {}
    for place, unit in units.items():
        for kind, own in _kinds(place, unit):
            first, other = seen.setdefault(kind, (place, own))
            if other != own:
                raise InputError(
                    f"{first} is in {units[first]} but {place} in {unit}; units are labels and "
                    "nothing is converted, so write all in one system of units"
                )


def _kinds(place: str, unit: str) -> Iterator[tuple[str, str]]:
    if _COMPOUND.fullmatch(unit):
        bases = (base for base in _BASE.findall(unit) if _KINDS[base] != "other")
        yield from ((_KINDS[base], base.removesuffix("s") or base) for base in bases)
    # Whatever their unit, the components of a vector share it, as do a mean and its std.
    name = place.casefold()
    if name in VALUE_COLUMNS:
        yield "value", unit
    elif re.fullmatch(r"[mwu]?[xyz]", name):
        yield f"vector {name[:-1]}", unit
