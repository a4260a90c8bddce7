"""Reads the members of a frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from femrel.errors import InputError, as_list, keyword, known_keys, located, shown
from femrel.expressions import Expression, Name
from structures.frame.description import SPACE, Member, Space
from structures.frame.fields import (
    constant_value,
    look_up,
    named_entries,
    positions,
    product,
    quantities,
    quantity,
)
from structures.frame.read_sections import member_fields, read_section, section_keys

ENDS = ("start", "end")
_OWN_KEYS = ("nodes", *ENDS, "section", "type", "releases", "springs", "present")
_ALIASES = {"release": "releases", "from": "start", "to": "end"}
_ONE_WAY = {"beam": 0, "truss": 0, "tension-only": 1, "compression-only": -1}


@dataclass(frozen=True)
class MemberReader:
    space: Space
    nodes: Mapping[str, int]
    sections: Mapping[str, Mapping[str, Any]]
    defaults: Mapping[str, Any]

    def read(self, table: object, removable: object) -> tuple[Member, ...]:
        with located("members"):
            entries = named_entries(table, ("name", "member", "id"))
            if not entries:
                raise InputError("a frame needs at least one member")
        with located("removable"):
            switched = _removable(removable, {name: name for name in entries})
        members = []
        for name, entry in entries.items():
            with located(f"members.{name}"):
                members.append(self._member(name, entry, removable=name in switched))
        return tuple(members)

    def _member(self, name: str, entry: object, *, removable: bool) -> Member:
        spatial = ("orientation",) if self.space == SPACE else ()
        known = (*_OWN_KEYS, *spatial, *section_keys(self.space))
        keys = known_keys(entry, known, aliases=_ALIASES)
        start, end = self._ends(keys)
        with located("section"):
            section = (
                look_up(keys["section"], self.sections, "section") if "section" in keys else {}
            )
        with located("type"):
            kind = keyword(keys.get("type", "beam"), _ONE_WAY, "type", {"bar": "truss"})
        with located("releases"):
            carries = self._carries(keys.get("releases", {}))
        if kind != "beam":
            carries = self._carries("both")
        with located("springs"):
            carries, springs = self._springs(keys.get("springs", {}), carries)
        return Member(
            name=name,
            start=start,
            end=end,
            is_truss=kind != "beam",
            carries=carries,
            orientation=_orientation(keys),
            present=_presence(keys, Name(name) if removable else None),
            one_way=_ONE_WAY[kind],
            springs=springs,
            **member_fields(
                {**self.defaults, **section},
                read_section(keys, self.space),
                self.space,
                is_bar=kind != "beam",
            ),
        )

    def _ends(self, keys: Mapping[str, Any]) -> tuple[int, int]:
        names = [keys[end] for end in ENDS if end in keys]
        if ("nodes" in keys) == bool(names):
            raise InputError("give either 'nodes', or 'start' and 'end'")
        with located("nodes"):
            names = names or as_list(keys["nodes"])
            if len(names) != 2:
                raise InputError(f"a member joins two nodes, got {shown(names)}")
            start, end = (look_up(name, self.nodes, "node") for name in names)
        return start, end

    def _carries(self, releases: object) -> tuple[bool, ...]:
        """The basic forces that the releases leave. A word releases every moment at that end."""
        rotations = self.space.directions[self.space.dimensions :]
        if not isinstance(releases, Mapping):
            word = keyword(releases, (*ENDS, "both", "none"), "release")
            releases = {end: rotations for end in ENDS if word in (end, "both")}
        given = known_keys(releases, ENDS)
        start, end = (
            {rotations[i] for i in positions(given.get(key, ()), rotations, "rotation")}
            for key in ENDS
        )
        bending = [axis not in released for axis in ("rz", "ry") for released in (start, end)]
        return (True, *bending, "rx" not in start | end)[: len(self.space.basic_forces)]

    def _springs(
        self, table: object, carries: tuple[bool, ...]
    ) -> tuple[tuple[bool, ...], tuple[tuple[int, int, Expression], ...]]:
        """The basic forces that are left, and the semi-rigid ends. A spring of 0 is a release."""
        directions, left, springs = self.space.directions, list(carries), []
        for word, entry in known_keys(table, ENDS).items():
            with located(word):
                for axis, value in known_keys(entry, directions[self.space.dimensions :]).items():
                    end, stiffness = ENDS.index(word), quantity(value, axis)
                    force = {"rz": 1 + end, "ry": 3 + end, "rx": 5}[axis]
                    if not carries[force]:
                        raise InputError("a bar or a released end takes no spring", axis)
                    left[force] &= constant_value(stiffness) != 0
                    springs.append((force, (end, directions.index(axis), stiffness)))
        return tuple(left), tuple(spring for force, spring in springs if left[force])


def _removable(removable: object, names: Mapping[str, str]) -> set[str]:
    if isinstance(removable, int | float) and removable in (0, 1):
        return set(names) if removable else set()
    if not isinstance(removable, list | tuple):
        raise InputError(f"expected true, false or a list of members, got {shown(removable)}")
    return {look_up(name, names, "member") for name in removable}


def _orientation(keys: Mapping[str, Any]) -> tuple[Expression, ...] | None:
    if "orientation" not in keys:
        return None
    vector = keys["orientation"]
    with located("orientation"):
        parts = vector.split() if isinstance(vector, str) else vector
        return quantities(parts, (3,), "a vector of three numbers")


def _presence(keys: Mapping[str, Any], switch: Name | None) -> Expression | None:
    if "present" not in keys:
        return None if switch is None else Expression.from_tree(switch)
    written = keys["present"]
    present = quantity(int(written) if isinstance(written, bool) else written, "present")
    if switch is None:
        return present
    return product(Expression.from_tree(switch), present)
