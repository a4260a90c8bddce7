"""Reads the keys that a section gives and a member may override."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from femrel.errors import InputError, as_list, keyword, known_keys, located
from femrel.expressions import Expression
from structures.frame.description import PLANE, Side, Space
from structures.frame.fields import constant_value, named_entries, quantities, quantity
from structures.frame.shapes import DIMENSIONS, Shape

MATERIALS = ("ductile", "brittle")
_UNLIMITED = "unlimited"
_STIFFNESS = {
    2: ("E", "G", "A", "I", "As", "W"),
    3: ("E", "G", "A", "Iy", "Iz", "J", "As", "Asy", "Asz", "Wy", "Wz"),
}
_PLANE_KEYS = {"I": "Iz", "As": "Asy", "W": "Wz"}
_OTHERS = ("fy", "residual", "density", "alpha", "bow")
_DIMENSIONS = tuple(dict.fromkeys(key for keys in DIMENSIONS.values() for key in keys))
_OF_SHAPE = "shape"
_STRENGTHS = {2: ("Nt", "Nc"), 3: ("Nt", "Nc", "Tp")}
_MOMENTS = {2: ("Mp_sagging", "Mp_hogging"), 3: ("Mpy", "Mpz")}
_DOMAIN_FORCES = {2: {"N": "N", "M": "Mz"}, 3: {name: name for name in ("N", "My", "Mz", "T")}}


def section_keys(space: Space) -> tuple[str, ...]:
    size = space.dimensions
    numbers = (*_STIFFNESS[size], *_STRENGTHS[size], "Mp", *_MOMENTS[size])
    return (*numbers, *_OTHERS, "shape", *_DIMENSIONS, "domain", "material", "buckling")


def read_sections(table: object, space: Space) -> dict[str, dict[str, Any]]:
    sections = {}
    for name, entry in named_entries(table, ("name", "section", "id")).items():
        with located(name):
            section = sections[name] = read_section(known_keys(entry, section_keys(space)), space)
            # A section may leave some of its dimensions to its members.
            if "shape" in section and set(DIMENSIONS[section["shape"]]) <= {*section, "r"}:
                _shape(dict(section), space)
    return sections


def read_section(keys: Mapping[str, Any], space: Space) -> dict[str, Any]:
    """The section keys among `keys`, read. `Mp` stands for the plastic moments not given."""
    section = {}
    for key in section_keys(space):
        if key in keys:
            with located(key):
                name = _PLANE_KEYS.get(key, key) if space == PLANE else key
                section[name] = _read_value(key, keys[key], space)
    if "As" in section:
        section = dict.fromkeys(("Asy", "Asz"), section.pop("As")) | section
    if "Mp" in section:
        return dict.fromkeys(_MOMENTS[space.dimensions], section.pop("Mp")) | section
    return section


def section_inputs(sections: Mapping[str, Mapping[str, Any]], space: Space) -> dict[str, str]:
    """Each name that a section reads, with a key that does."""
    inputs: dict[str, str] = {}
    for name, section in sections.items():
        for key, value in section.items():
            # A plastic moment may have been written as Mp, so only its section is named.
            suffix = f".{written_key(key, space)}" if isinstance(value, Expression) else ""
            for part in value if isinstance(value, tuple) else (value,):
                for used in part.names if isinstance(part, Expression) else ():
                    inputs.setdefault(used, f"sections.{name}{suffix}")
    return inputs


def written_key(key: str, space: Space) -> str:
    written = {name: short for short, name in _PLANE_KEYS.items()} if space == PLANE else {}
    return written.get(key, key)


def member_fields(
    section: Mapping[str, Any], own: Mapping[str, Any], space: Space, *, is_bar: bool
) -> dict[str, Any]:
    """A section and a member's own section keys, both read, as fields of that member."""
    if "shape" in own:
        unused = set(_DIMENSIONS) - set(DIMENSIONS[own["shape"]])
        section = {key: value for key, value in section.items() if key not in unused}
    given = {**section, **own}
    shape = _shape(given, space)
    moments = _MOMENTS[space.dimensions]
    implied = dict(_implied(shape, given.get("fy"))) if shape else {}
    if is_bar or any(given.get(key, ()) is None for key in moments):
        implied.pop("domain", None)
    for key in ("Asy", "Asz"):
        if key in given and "G" not in given:
            raise InputError(f"shear deformation needs 'G' beside {written_key(key, space)!r}")
        if given.get(key) == _OF_SHAPE:
            if shape is None:
                raise InputError("there is no shape to take it from", written_key(key, space))
            given[key] = shape.shear_areas()[key]
    keys = implied | given
    return {
        "properties": {k: v for k, v in keys.items() if isinstance(v, Expression)},
        "plastic_moments": {k: keys[k] for k in moments if keys.get(k)},
        "meant_unlimited": any(value is None for value in keys.values()),
        "domain": keys.get("domain", ()),
        "material": keys["material"],
        "buckling": keys.get("buckling", keys["material"]),
        "shape": shape,
        "has_shape_domain": "domain" in implied and "domain" not in given,
    }


def _shape(given: dict[str, Any], space: Space) -> Shape | None:
    """Takes the shape and its dimensions out of the keys."""
    dimensions = {key: given.pop(key) for key in _DIMENSIONS if key in given}
    if "shape" not in given:
        if dimensions:
            cause = f"a dimension needs a 'shape': one of {', '.join(DIMENSIONS)}"
            raise InputError(cause, next(iter(dimensions)))
        return None
    kind = given.pop("shape")
    known = DIMENSIONS[kind]
    takes = f"the shape {kind!r} takes {', '.join(known)}"
    for key in _DIMENSIONS:
        if key in dimensions and key not in known:
            raise InputError(f"{takes}, and no {key!r}")
        if key in known and key not in dimensions and key != "r":
            raise InputError(f"{takes}; {key!r} is missing")
    return _shared_shape(kind, tuple(dimensions.items()), space != PLANE)


@lru_cache(maxsize=1024)
def _shared_shape(kind: str, dimensions: tuple[tuple[str, Expression], ...], space: bool) -> Shape:
    shape = Shape(kind, dict(dimensions), space)
    for holds, fault in shape.conditions():
        if constant_value(holds) == 0:
            raise InputError(f"the section is impossible: {fault}")
    return shape


@lru_cache(maxsize=1024)
def _implied(shape: Shape, fy: Expression | None) -> Mapping[str, Any]:
    """The section keys that a shape stands for. Its domain holds its plastic moments."""
    keys: dict[str, Any] = shape.properties() | shape.elastic_moduli()
    if fy is not None:
        keys |= {k: v for k, v in shape.strengths(fy).items() if not k.startswith("Mp")}
        keys["domain"] = tuple(Side(*side) for side in shape.domain(fy))
    return keys


def _read_value(key: str, value: object, space: Space) -> Any:
    if key in ("material", "buckling"):
        return keyword(value, MATERIALS, "material")
    if key == "shape":
        return keyword(value, DIMENSIONS, "shape")
    if key.startswith("As") and value == _OF_SHAPE:
        return _OF_SHAPE
    if key == "domain":
        return tuple(_read_side(side, space) for side in as_list(value))
    is_strength = key.startswith("Mp") or key in _STRENGTHS[space.dimensions]
    if is_strength and isinstance(value, str) and value.casefold() == _UNLIMITED:
        return None
    if key.startswith("Mp"):
        ends = value if isinstance(value, list | tuple | np.ndarray) else (value, value)
        return tuple(map(_strength, quantities(ends, (2,), "one value, or one for each end")))
    return _strength(quantity(value)) if is_strength or key == "fy" else quantity(value)


def _strength(expression: Expression) -> Expression:
    if (constant_value(expression) or 0) < 0:
        raise InputError(f"a strength is positive, in compression too; got {expression}")
    return expression


def _read_side(side: object, space: Space) -> Side:
    forces = _DOMAIN_FORCES[space.dimensions]
    if space == PLANE and not isinstance(side, Mapping):
        a, b, limit = quantities(side, (3,), "[a, b, k] for the side a*N + b*M <= k")
        return Side({"N": a, "Mz": b}, limit)
    keys = known_keys(side, (*forces, "limit"), required=("limit",))
    coefficients = {force: quantity(keys[key], key) for key, force in forces.items() if key in keys}
    if not coefficients:
        raise InputError(f"a side needs a coefficient for one of {', '.join(forces)}")
    return Side(coefficients, quantity(keys["limit"], "limit"))
