"""Reads a frame's tables into its description."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from femrel.errors import InputError, keyword, known_keys, located, shown
from femrel.expressions import Expression
from structures.frame.description import PLANE, SPACE, Node, Space, Structure, Tie
from structures.frame.fields import as_flag, bounded, look_up, named_entries, positions, quantities
from structures.frame.read_actions import ActionReader
from structures.frame.read_members import MemberReader
from structures.frame.read_sections import MATERIALS, read_sections, section_inputs

RULES = ("event", "together")
_RULE_ALIASES = {"event-by-event": "event", "simultaneous": "together"}
_SUPPORT_WORDS = {"fixed": "fixed", "clamped": "fixed", "pinned": "pinned", "pin": "pinned"}
_DEFAULTS: dict[str, Any] = dict.fromkeys(("supports", "sections", "loads", "outputs", "ties"), ())
_DEFAULTS |= {"material": "ductile", "rule": "event", "to_collapse": True, "removable": False}


def read_structure(tables: Mapping[str, Any]) -> Structure:
    """The description for the keys of `Frame`."""
    tables = {**_DEFAULTS, **tables}
    with located("nodes"):
        points, space = _read_points(tables["nodes"])
    nodes = {name: index for index, name in enumerate(points)}
    with located("supports"):
        supports = _read_supports(tables["supports"], nodes, space)
    with located("sections"):
        sections = read_sections(tables["sections"], space)
    with located("rule"):
        rule = keyword(tables["rule"], RULES, "rule", _RULE_ALIASES)
    with located("material"):
        material = keyword(tables["material"], MATERIALS, "material")
    reader = MemberReader(space, nodes, sections, {"material": material})
    members = reader.read(tables["members"], tables["removable"])
    indices = {"node": nodes, "member": {member.name: i for i, member in enumerate(members)}}
    actions = ActionReader(space, members, indices)
    directions = range(len(space.directions))
    return Structure(
        space=space,
        nodes=tuple(
            Node(name, point, tuple(i in supports.get(name, ()) for i in directions))
            for name, point in points.items()
        ),
        members=members,
        loads=actions.loads(tables["loads"]),
        ties=_read_ties(tables["ties"], nodes, space),
        outputs=actions.outputs(tables["outputs"]),
        rule=rule,
        section_inputs=section_inputs(sections, space),
        to_collapse=as_flag(tables["to_collapse"], "to_collapse"),
    )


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


def _read_supports(table: object, nodes: Mapping[str, int], space: Space) -> dict[str, set[int]]:
    supports = {}
    for name, entry in named_entries(table, ("node", "name", "id")).items():
        look_up(name, nodes, "node")
        with located(name):
            supports[name] = _held_directions(entry, space)
    return supports


def _held_directions(entry: object, space: Space) -> set[int]:
    directions = space.directions
    if isinstance(entry, Mapping):
        aliases = {"type": "support", "directions": "support"}
        keys = known_keys(entry, ("support", *directions), aliases=aliases)
        held = _held_directions(keys.pop("support", ()), space)
        return held | {directions.index(key) for key, flag in keys.items() if as_flag(flag, key)}
    if isinstance(entry, str) and len(entry.replace(",", " ").split()) == 1:
        if entry.strip().casefold() == "roller":
            raise InputError('say which directions the roller holds, such as ["uy"]')
        word = keyword(entry, ("fixed", "pinned", *directions), "support", _SUPPORT_WORDS)
        if word not in directions:
            return set(range(len(directions) if word == "fixed" else space.dimensions))
    return positions(entry, directions, "direction")


def _read_ties(rows: object, nodes: Mapping[str, int], space: Space) -> tuple[Tie, ...]:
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
