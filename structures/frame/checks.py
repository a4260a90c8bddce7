"""Mistakes that show only when a frame's tables are taken together."""

from __future__ import annotations

import math

from femrel.errors import InputError
from structures.frame.batch import Batch
from structures.frame.description import Member, Structure
from structures.frame.faults import shape_faults, span_faults
from structures.frame.fields import constant_value
from structures.frame.layout import Layout
from structures.frame.read_sections import written_key


def check_structure(layout: Layout) -> None:
    _check_connections(layout.structure)
    _check_shape(layout)
    _check_actions(layout)


def check_stiffness(structure: Structure) -> None:
    """Every member has the properties that an elastic analysis needs."""
    for member in structure.members:
        for key in member.stiffness_keys:
            written, place = written_key(key, structure.space), f"members.{member.name}"
            if key not in member.properties:
                hint = "" if key in ("E", "A") else '; for a bar, add type = "truss"'
                raise InputError(f"neither it nor its section gives {written!r}{hint}", place)
            value = constant_value(member.properties[key])
            if value is not None and value <= 0:
                raise InputError(f"{written} must be positive, got {value:g}", place)


def check_masses(structure: Structure) -> None:
    densities = (member.properties.get("density") for member in structure.members)
    if not any(
        x and constant_value(x) != 0 for x in (*densities, *(n.mass for n in structure.nodes))
    ):
        raise InputError("a modal analysis needs mass: give a section a 'density', or add 'masses'")


def check_span_outputs(structure: Structure, *, bowed: bool) -> None:
    """Every member has the properties that the results along it need, and a bow if it counts."""
    planes = ("z", "y")[: structure.space.dimensions - 1]
    for member in structure.members if bowed else ():
        if "bow" in member.properties:
            _require(structure, member, ["Iz"], "a bow")
    for output in structure.outputs:
        for member in (structure.members[index] for index in output.members):
            bent = (
                planes[: int(bowed and "bow" in member.properties)] if member.is_truss else planes
            )
            user = f"the output {output.name!r}"
            if output.kind == "stress":
                _require(structure, member, ["A", *(f"W{axis}" for axis in bent)], user)
            elif output.kind == "span displacement":
                _require(structure, member, [f"I{axis}" for axis in bent], user)
                if output.component >= 3 and not member.carries[5]:
                    cause = (
                        f"member {member.name!r} is released in torsion, so its twist is unknown"
                    )
                    raise InputError(cause, f"outputs.{output.name}")


def _require(structure: Structure, member: Member, keys: list[str], user: str) -> None:
    for key in keys:
        value = member.properties.get(key)
        if value is None or (not value.names and value.evaluate({}) <= 0):
            cause = f"{user} needs a positive {written_key(key, structure.space)!r}, or a 'shape'"
            raise InputError(cause, f"members.{member.name}")


def _check_connections(structure: Structure) -> None:
    joined = {node for member in structure.members for node in (member.start, member.end)}
    for tie in structure.ties:
        joined.update(tie.nodes)
        for node in (structure.nodes[index] for index in tie.nodes):
            if node.supported[tie.direction]:
                direction = structure.space.directions[tie.direction]
                cause = f"node {node.name!r} is supported in {direction}; support the others too"
                raise InputError(f"{cause}, instead of tying them", "ties")
            if node.angle and tie.direction < 2:
                raise InputError(f"node {node.name!r} has an inclined support", "ties")
    for index, node in enumerate(structure.nodes):
        if index not in joined:
            raise InputError("no member joins this node", f"nodes.{node.name}")
        for sprung, _ in node.springs:
            if node.supported[sprung]:
                cause = f"the support holds {structure.space.directions[sprung]} rigidly"
                raise InputError(cause, f"springs.{node.name}")


def _check_shape(layout: Layout) -> None:
    structure = layout.structure
    for member in structure.members:
        if structure.nodes[member.start].coordinates == structure.nodes[member.end].coordinates:
            raise InputError("the member has zero length", f"members.{member.name}")
    # What depends on the sample is NaN here, and is checked again for each sample.
    batch = Batch(layout, dict.fromkeys(structure.input_names(), math.nan))
    for _, name, cause in shape_faults(batch):
        raise InputError(f"the member {cause}", f"members.{name}")
    for _, key, cause in span_faults(batch):
        raise InputError(cause, key)


def _check_actions(layout: Layout) -> None:
    structure = layout.structure
    hinged = (layout.equations < 0) & ~layout.supported
    for load in structure.loads:
        is_moment = load.on == "node" and hinged[load.index, load.component]
        if is_moment and constant_value(load.value) != 0:
            name = structure.nodes[load.index].name
            cause = f"nothing resists the moment on node {name!r}"
            raise InputError(f"{cause}: only bars and released ends join it", "loads")
    for output in structure.outputs:
        if output.kind not in ("displacement", "reaction"):
            continue
        node, place = structure.nodes[output.index], f"outputs.{output.name}"
        direction = structure.space.directions[output.component]
        held = (layout.supported | layout.sprung)[output.index]
        is_held = held[:2].any() if node.angle and output.component < 2 else held[output.component]
        if output.kind == "reaction" and not is_held:
            raise InputError(f"node {node.name!r} is not supported in {direction}", place)
        if output.kind == "displacement" and hinged[output.index, output.component]:
            cause = f"node {node.name!r} has no rotation: only bars and released ends join it"
            raise InputError(cause, place)
