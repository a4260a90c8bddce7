"""Reads the nodes of a frame, with their supports, springs, masses and ties."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from femrel.errors import InputError, keyword, known_keys, located, shown
from femrel.expressions import Expression
from structures.frame.description import PLANE, SPACE, Node, Space, Tie
from structures.frame.fields import (
    as_flag,
    bounded,
    constant_value,
    look_up,
    named_entries,
    positions,
    quantities,
    quantity,
)

_SUPPORT_WORDS = {"fixed": "fixed", "clamped": "fixed", "pinned": "pinned", "pin": "pinned"}


def read_nodes(tables: Mapping[str, Any]) -> tuple[tuple[Node, ...], Space]:
    with located("nodes"):
        points, space = _read_points(tables["nodes"])
    fields: dict[str, dict[str, Any]] = {
        name: {"supported": (False,) * len(space.directions)} for name in points
    }
    readers: dict[str, Callable[[object], dict[str, Any]]] = {
        "supports": partial(_read_support, space=space),
        "springs": partial(_read_springs, space=space),
        "masses": _read_mass,
    }
    for table, read in readers.items():
        with located(table):
            for name, entry in named_entries(tables[table], ("node", "name", "id")).items():
                node = look_up(name, fields, "node")
                with located(name):
                    node.update(read(entry))
    return tuple(Node(name, point, **fields[name]) for name, point in points.items()), space


def _read_points(table: object) -> tuple[dict[str, tuple[Expression, ...]], Space]:
    points = {}
    for name, entry in named_entries(table, ("name", "node", "id")).items():
        with located(name):
            if isinstance(entry, Mapping):
                keys = known_keys(entry, ("x", "y", "z"), required=("x", "y"))
                entry = [keys[axis] for axis in "xyz" if axis in keys]
            points[name] = quantities(entry, (2, 3), "two or three coordinates")
    if not points:
        raise InputError("a frame needs at least two nodes")
    first, size = next((name, len(point)) for name, point in points.items())
    for name, point in points.items():
        if len(point) != size:
            raise InputError(f"has {len(point)} coordinates, but {shown(first)} has {size}", name)
    return points, PLANE if size == 2 else SPACE


def _read_support(entry: object, space: Space) -> dict[str, Any]:
    directions, angle = space.directions, None
    if isinstance(entry, Mapping):
        aliases = {"type": "support", "directions": "support"}
        keys = known_keys(entry, ("support", "angle", *directions), aliases=aliases)
        angle = _unless_zero(keys.pop("angle", 0), "angle")
        if angle and space != PLANE:
            raise InputError("only the supports of a plane frame can be inclined", "angle")
        held = _held_directions(keys.pop("support", ()), space)
        held |= {directions.index(key) for key, flag in keys.items() if as_flag(flag, key)}
    else:
        held = _held_directions(entry, space)
    return {"supported": tuple(i in held for i in range(len(directions))), "angle": angle}


def _read_springs(entry: object, space: Space) -> dict[str, Any]:
    keys = known_keys(entry, space.directions)
    given = {space.directions.index(key): _unless_zero(value, key) for key, value in keys.items()}
    return {"springs": tuple(spring for spring in given.items() if spring[1])}


def _read_mass(entry: object) -> dict[str, Any]:
    if isinstance(entry, Mapping):
        entry = known_keys(entry, ("mass",), required=("mass",))["mass"]
    return {"mass": _unless_zero(entry, "")}


def _unless_zero(value: object, key: str) -> Expression | None:
    expression = quantity(value, key)
    return None if constant_value(expression) == 0 else expression


def _held_directions(entry: object, space: Space) -> set[int]:
    directions = space.directions
    if isinstance(entry, str) and len(entry.replace(",", " ").split()) == 1:
        if entry.strip().casefold() == "roller":
            raise InputError('say which directions the roller holds, such as ["uy"]')
        word = keyword(entry, ("fixed", "pinned", *directions), "support", _SUPPORT_WORDS)
        if word not in directions:
            return set(range(len(directions) if word == "fixed" else space.dimensions))
    return positions(entry, directions, "direction")


def read_ties(rows: object, nodes: Mapping[str, int], space: Space) -> tuple[Tie, ...]:
    with located("ties"):
        entries = bounded(rows)
    ties = []
    for number, entry in enumerate(entries, 1):
        with located(f"ties[{number}]"):
            keys = known_keys(entry, ("nodes", "directions"), required=("nodes", "directions"))
            names = keys["nodes"].split() if isinstance(keys["nodes"], str) else keys["nodes"]
            tied = tuple(dict.fromkeys(look_up(name, nodes, "node") for name in bounded(names)))
            if len(tied) < 2:
                raise InputError("a tie joins two or more nodes", "nodes")
            directions = positions(keys["directions"], space.directions, "direction")
            ties += [Tie(tied, direction) for direction in sorted(directions)]
    return tuple(ties)
