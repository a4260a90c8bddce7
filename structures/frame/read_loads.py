"""Reads the loads on a frame: forces, self-weight, temperatures and settlements."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femrel.errors import InputError, keyword, known_keys, listed, located
from femrel.expressions import Expression
from structures.frame.description import Load, Member, Node, Space, SpanLoad
from structures.frame.fields import (
    bounded,
    constant_value,
    look_up,
    product,
    quantities,
    quantity,
    take_place,
)


@dataclass(frozen=True)
class LoadReader:
    """`read` fills the lists. `indices` holds the position of each `node` and `member` by name."""

    space: Space
    nodes: Sequence[Node]
    members: Sequence[Member]
    indices: Mapping[str, Mapping[str, int]]
    loads: list[Load] = field(default_factory=list)
    span_loads: list[SpanLoad] = field(default_factory=list)
    settlements: list[Load] = field(default_factory=list)
    temperatures: list[Load] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read(self, rows: object, gravity: object) -> None:
        with located("loads"):
            entries = bounded(rows)
        for number, entry in enumerate(entries, 1):
            place = f"loads[{number}]"
            with located(place):
                self._read_load(entry, place)
        if gravity is not None:
            with located("gravity"):
                size = self.space.dimensions
                self._add_self_weight(quantities(gravity, (size,), f"{size} components"))

    @property
    def _per_length(self) -> tuple[str, ...]:
        return ("wx", "wy", "wz")[: self.space.dimensions]

    def _read_load(self, entry: object, place: str) -> None:
        forces = self.space.node_forces
        sizes = {
            "node": (*forces, *self.space.directions),
            "member": (*self._per_length, *forces, "temperature"),
        }
        options = ("at", "from", "to", "axes")
        keys = known_keys(entry, (*sizes, "kind", *sizes["node"], *sizes["member"], *options))
        on, name = take_place(keys)
        with located(on):
            index = look_up(name, self.indices[on], on)
        with located("kind"):
            kind = keyword(keys.pop("kind", "live"), ("live", "dead"), "kind")
        with located("axes"):
            is_local = keyword(keys.pop("axes", "global"), ("global", "local"), "axes") == "local"
            if is_local and on == "node":
                raise InputError("a node has no local axes")
        given = set(keys) - set(options if on == "member" else ())
        if not given or not given <= set(sizes[on]):
            raise InputError(f"a load on a {on} takes one or more of {', '.join(sizes[on])}")
        if on == "node":
            self._add_to_node(index, keys, kind, place)
            return
        if "temperature" in keys:
            self._add_temperature(index, keys["temperature"], kind, place)
        self._add_point_load(index, keys, is_local, kind, place)
        self._add_distributed_load(index, keys, is_local, kind, place)

    def _add_to_node(self, index: int, keys: Mapping[str, Any], kind: str, place: str) -> None:
        node, space = self.nodes[index], self.space
        for key, value in keys.items():
            settles = key in space.directions
            component = (space.directions if settles else space.node_forces).index(key)
            if settles and not node.supported[component]:
                cause = f"node {node.name!r} is not supported in {key}, so it cannot settle in it"
                raise InputError(cause, key)
            load = Load("node", index, component, quantity(value, key), kind, f"{place}.{key}")
            (self.settlements if settles else self.loads).append(load)

    def _add_temperature(self, index: int, value: object, kind: str, place: str) -> None:
        member, key = self.members[index], "temperature"
        if "alpha" not in member.properties:
            raise InputError(f"neither member {member.name!r} nor its section gives 'alpha'", key)
        change = quantity(value, key)
        self.temperatures.append(Load("member", index, 0, change, kind, f"{place}.{key}"))

    def _add_point_load(
        self, index: int, keys: Mapping[str, Any], is_local: bool, kind: str, place: str
    ) -> None:
        forces = self.space.node_forces
        sizes = tuple(quantity(keys[key], key) if key in keys else None for key in forces)
        if any(sizes) and "at" not in keys:
            raise InputError(
                "a force or a moment on a member needs 'at', its distance from the start"
            )
        if "at" in keys:
            if not any(sizes):
                hint = "a load per length takes 'from' and 'to'"
                raise InputError(f"'at' places one of {', '.join(forces)}; {hint}")
            at = quantity(keys["at"], "at")
            self.span_loads.append(
                SpanLoad(index, True, at, at, sizes, sizes, is_local, kind, place)
            )

    def _add_distributed_load(
        self, index: int, keys: Mapping[str, Any], is_local: bool, kind: str, place: str
    ) -> None:
        names = self._per_length
        ends = {names.index(key): _first_and_last(keys[key], key) for key in keys if key in names}
        is_partial = "from" in keys or "to" in keys
        if is_partial and not ends:
            raise InputError(f"'from' and 'to' bound one of {', '.join(names)}")
        if not (is_partial or is_local) and all(first == last for first, last in ends.values()):
            for axis, (value, _) in ends.items():
                self.loads.append(
                    Load("member", index, axis, value, kind, f"{place}.{names[axis]}")
                )
        elif ends:
            start = quantity(keys.get("from", 0), "from")
            stop = quantity(keys["to"], "to") if "to" in keys else None
            pairs = (ends.get(axis, (None, None)) for axis in range(len(self.space.directions)))
            first, last = zip(*pairs, strict=True)
            self.span_loads.append(
                SpanLoad(index, False, start, stop, first, last, is_local, kind, place)
            )

    def _add_self_weight(self, gravity: tuple[Expression, ...]) -> None:
        weightless = [m.name for m in self.members if "density" not in m.properties]
        if len(weightless) == len(self.members):
            raise InputError("self-weight needs a 'density', which no member or section gives")
        if weightless:
            self.warnings.append(
                f"These members have no density, so gravity leaves them out: {listed(weightless)}. "
                "If that is meant, give them density = 0."
            )
        loaded = {load.index for load in self.loads if load.on == "node"}
        if names := [n.name for i, n in enumerate(self.nodes) if n.mass and i not in loaded]:
            self.warnings.append(
                f"Gravity acts on the members alone, not on the masses at {listed(names)}. "
                "Give their weight as a load on the node."
            )
        for index, member in enumerate(self.members):
            given = member.properties
            if "density" not in given or constant_value(given["density"]) == 0:
                continue
            if "A" not in given:
                raise InputError(f"the weight of member {member.name!r} needs its area 'A'")
            for axis, acceleration in enumerate(gravity):
                if constant_value(acceleration) != 0:
                    weight = product(acceleration, given["density"], given["A"])
                    self.loads.append(Load("member", index, axis, weight, "dead", "gravity"))


def _first_and_last(value: object, key: str) -> tuple[Expression, ...]:
    ends = value if isinstance(value, list | tuple | np.ndarray) else (value, value)
    with located(key):
        return quantities(ends, (2,), "one value, or [first, last]")
