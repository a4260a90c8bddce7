"""Reads a frame's tables into its description."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from femrel.errors import InputError, as_count, keyword, located
from structures.frame.description import Condition, Member, Node, Space, Structure
from structures.frame.fields import as_flag, compared_with_zero, constant_value
from structures.frame.read_loads import LoadReader
from structures.frame.read_members import MemberReader
from structures.frame.read_nodes import read_nodes, read_ties
from structures.frame.read_outputs import OutputReader
from structures.frame.read_sections import MATERIALS, read_sections, section_inputs, written_key

RULES = ("event", "together")
_RULE_ALIASES = {"event-by-event": "event", "simultaneous": "together"}
_MOST_MODES = 200
_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("supports", "springs", "masses", "sections", "loads", "outputs", "ties"), ()),
    **{"material": "ductile", "rule": "event", "to_collapse": True, "removable": False},
    **{"gravity": None, "modes": 3},
}


def read_structure(tables: Mapping[str, Any]) -> Structure:
    """The description for the keys of `Frame`."""
    tables = {**_DEFAULTS, **tables}
    nodes, space = read_nodes(tables)
    named = {node.name: index for index, node in enumerate(nodes)}
    with located("sections"):
        sections = read_sections(tables["sections"], space)
    with located("rule"):
        rule = keyword(tables["rule"], RULES, "rule", _RULE_ALIASES)
    with located("material"):
        material = keyword(tables["material"], MATERIALS, "material")
    reader = MemberReader(space, named, sections, {"material": material})
    members = reader.read(tables["members"], tables["removable"])
    indices = {"node": named, "member": {member.name: i for i, member in enumerate(members)}}
    loads, outputs = (
        LoadReader(space, nodes, members, indices),
        OutputReader(space, members, indices),
    )
    loads.read(tables["loads"], tables["gravity"])
    return Structure(
        space=space,
        nodes=nodes,
        members=members,
        loads=tuple(loads.loads),
        span_loads=tuple(loads.span_loads),
        settlements=tuple(loads.settlements),
        temperatures=tuple(loads.temperatures),
        ties=read_ties(tables["ties"], named, space),
        outputs=outputs.read(tables["outputs"]),
        rule=rule,
        section_inputs=section_inputs(sections, space),
        to_collapse=as_flag(tables["to_collapse"], "to_collapse"),
        modes=as_count(tables["modes"], "modes", most=_MOST_MODES),
        conditions=_left_to_samples(_conditions(nodes, members, space)),
        warnings=(*loads.warnings, *outputs.warnings),
    )


def _conditions(
    nodes: Sequence[Node], members: Sequence[Member], space: Space
) -> Iterator[Condition]:
    for node in nodes:
        for direction, stiffness in node.springs:
            place = f"springs.{node.name}.{space.directions[direction]}"
            yield Condition(
                compared_with_zero(stiffness, ">"), place, "the stiffness is not positive"
            )
        if node.mass:
            yield Condition(
                compared_with_zero(node.mass, ">="), f"masses.{node.name}", "the mass is negative"
            )
    shapes = set()
    for member in members:
        place, given = f"members.{member.name}", member.properties
        if member.shape and member.shape not in shapes:
            shapes.add(member.shape)
            for holds, fault in member.shape.conditions():
                yield Condition(holds, place, f"the section is impossible: {fault}")
        for *_, stiffness in member.springs:
            yield Condition(
                compared_with_zero(stiffness, ">"), place, "a spring's stiffness is not positive"
            )
        shears = [key for key in ("Asy", "Asz") if key in given]
        for key in (*shears, *(["G"] if shears else []), "Wy", "Wz"):
            if key in given:
                fault = f"{written_key(key, space)} is not positive"
                yield Condition(compared_with_zero(given[key], ">"), place, fault)
        if "density" in given:
            yield Condition(
                compared_with_zero(given["density"], ">="), place, "density is negative"
            )


def _left_to_samples(conditions: Iterator[Condition]) -> tuple[Condition, ...]:
    """Checks those that no sample changes, and returns the others, each once."""
    distinct: dict[object, Condition] = {}
    for condition in conditions:
        distinct.setdefault(condition.holds, condition)
    for condition in distinct.values():
        if constant_value(condition.holds) == 0:
            raise InputError(condition.fault, condition.place)
    return tuple(condition for condition in distinct.values() if condition.holds.names)
