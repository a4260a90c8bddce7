"""What no sample changes: connectivity, the numbering of unknowns, the tables to evaluate."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from structures.frame.description import Load, Structure
from structures.frame.table import Flags, Indices, Table

STIFFNESS_KEYS = ("E", "G", "A", "Iy", "Iz", "J")
_STRENGTH_KEYS = ("Nt", "Nc", "Tp")
_ZERO_UNLESS_GIVEN = ("density", "alpha", "bow", "residual")


class Layout:
    """Index arrays of a structure.

    - `ends[member, end]`: the node.
    - `carries[member, basic force]`, `supported[node, direction]`, `sprung[node, direction]`,
      `inclined[node]`, `is_bar[member]`, `is_semi_rigid[member]`: flags. An inclined node's
      directions are its turned ones.
    - `one_way[member]`: 1 for tension only, -1 for compression only, else 0.
    - `equations[node, direction]`: the unknown, of `size` in all. It is -1 at a support, and for
      the rotation of a node that only bars and released ends join. Tied nodes share an unknown.
    - `member_equations[member]`: those of its start, then those of its end.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.space = structure.space
        self.ends: Indices = np.array([(m.start, m.end) for m in structure.members], np.intp)
        self.carries: Flags = np.array([member.carries for member in structure.members])
        self.supported: Flags = np.array([node.supported for node in structure.nodes])
        self.sprung: Flags = np.zeros_like(self.supported)
        for index, node in enumerate(structure.nodes):
            for direction, _ in node.springs:
                self.sprung[index, direction] = True
        self.inclined: Flags = np.array([node.angle is not None for node in structure.nodes])
        self.is_bar: Flags = np.array([member.is_truss for member in structure.members])
        self.one_way: Indices = np.array([member.one_way for member in structure.members])
        self.is_semi_rigid: Flags = np.array([bool(m.springs) for m in structure.members])
        self._given: dict[str, Table] = {}
        self.equations = self._number()
        self.size = int(self.equations.max()) + 1
        self.member_equations = self.equations[self.ends].reshape(len(self.ends), -1)

    def _number(self) -> Indices:
        groups = self._tie_groups()
        stiff = self.sprung.copy()
        stiff[:, : self.space.dimensions] = True
        stiff[self.ends[self.end_moments.any(axis=2)]] = True
        unknown = np.isin(groups, groups[stiff]) & ~self.supported
        equations = np.full(groups.shape, -1, np.intp)
        equations[unknown] = np.unique(groups[unknown], return_inverse=True)[1]
        return equations

    def _tie_groups(self) -> Indices:
        groups = np.arange(self.supported.size).reshape(self.supported.shape)
        for tie in self.structure.ties:
            column = groups[:, tie.direction]
            joined = column[list(tie.nodes)]
            column[np.isin(column, joined)] = joined.min()
        return groups

    @cached_property
    def end_moments(self) -> Flags:
        """Which moments, in local axes, each end passes to its node: `(members, 2, rotations)`."""
        basic = [[1], [2]] if self.space.dimensions == 2 else [[5, 3, 1], [5, 4, 2]]
        return self.carries[:, basic]

    @cached_property
    def may_carry_axial_load(self) -> Flags:
        """The members that have a load which is not square to them in every sample."""
        structure = self.structure

        def is_along(member: int, axis: int) -> bool:
            start, end = (structure.nodes[node].coordinates[axis] for node in self.ends[member])
            return start != end

        loaded = np.zeros(len(self.ends), bool)
        for load in structure.loads:
            if load.on == "member":
                loaded[load.index] |= is_along(load.index, load.component)
        for span in structure.span_loads:
            for axis in (i for i in range(self.space.dimensions) if span.first[i]):
                loaded[span.member] |= axis == 0 if span.is_local else is_along(span.member, axis)
        return loaded

    def describe(self, equation: int) -> str:
        """An unknown in words, such as "node 'B' in ux"."""
        node, direction = np.argwhere(self.equations == equation)[0]
        return f"node {self.structure.nodes[node].name!r} in {self.space.directions[direction]}"

    @cached_property
    def coordinates(self) -> Table:
        return Table(value for node in self.structure.nodes for value in node.coordinates)

    @cached_property
    def orientations(self) -> Table:
        vectors = (member.orientation or (None,) * 3 for member in self.structure.members)
        return Table((value for vector in vectors for value in vector), missing=0.0)

    @cached_property
    def oriented(self) -> Flags:
        return np.array([member.orientation is not None for member in self.structure.members])

    @cached_property
    def presence(self) -> Table:
        return Table((member.present for member in self.structure.members), missing=1.0)

    @cached_property
    def angles(self) -> Table:
        """Of the inclined nodes."""
        return Table(node.angle for node in self.structure.nodes if node.angle)

    @property
    def geometry(self) -> tuple[Table, ...]:
        """The tables that place the members and the supports."""
        return self.coordinates, self.orientations, self.angles

    @cached_property
    def masses(self) -> Table:
        return Table((node.mass for node in self.structure.nodes), missing=0.0)

    @cached_property
    def ground_springs(self) -> Table:
        """The stiffnesses, in the order of `np.argwhere(sprung)`."""
        springs = (dict(node.springs) for node in self.structure.nodes)
        return Table(given[direction] for given in springs for direction in sorted(given))

    @cached_property
    def end_springs(self) -> Table:
        """By member, end and local direction. An end without a spring has an infinite one."""
        places = [(end, i) for end in (0, 1) for i in range(len(self.space.directions))]
        springs = ({(end, i): k for end, i, k in m.springs} for m in self.structure.members)
        return Table((given.get(place) for given in springs for place in places), np.inf)

    def given(self, key: str) -> Table:
        """Any of `Member.properties`, used or not. Where missing it is infinite, or else 0."""
        if key not in self._given:
            missing = 0.0 if key in _ZERO_UNLESS_GIVEN else np.inf
            self._given[key] = Table(
                (m.properties.get(key) for m in self.structure.members), missing
            )
        return self._given[key]

    @cached_property
    def span_loads(self) -> dict[str, Table]:
        """`start` and `stop` by load (infinite for the member's end); sizes by direction too."""
        loads = self.structure.span_loads
        return {
            "start": Table(load.start for load in loads),
            "stop": Table((load.stop for load in loads), np.inf),
            "first": Table((size for load in loads for size in load.first), 0.0),
            "last": Table((size for load in loads for size in load.last), 0.0),
        }

    @cached_property
    def properties(self) -> dict[str, Table]:
        """By key. A stiffness that a member has no use for is 0; a strength not given, infinite."""
        members = self.structure.members
        used = [{k: m.properties.get(k) for k in m.stiffness_keys} for m in members]
        return {
            **{key: Table((keys.get(key) for keys in used), 0.0) for key in STIFFNESS_KEYS},
            **{k: Table((m.properties.get(k) for m in members), np.inf) for k in _STRENGTH_KEYS},
        }

    @cached_property
    def loads(self) -> dict[tuple[str, str], tuple[Table, Indices]]:
        """By place and kind: the values, and the flat position that each is added to.

        The places are `node` and `member`, and those of `settlement` and `temperature` if any.
        """
        structure, directions = self.structure, len(self.space.directions)
        groups = {
            "node": ([x for x in structure.loads if x.on == "node"], directions),
            "member": ([x for x in structure.loads if x.on == "member"], self.space.dimensions),
            "settlement": (structure.settlements, directions),
            "temperature": (structure.temperatures, 1),
        }
        return {
            (on, kind): _placed([load for load in loads if load.kind == kind], width)
            for on, (loads, width) in groups.items()
            for kind in ("dead", "live")
            if loads or on in ("node", "member")
        }


def _placed(loads: list[Load], width: int) -> tuple[Table, Indices]:
    places = np.array([load.index * width + load.component for load in loads], int)
    return Table(load.value for load in loads), places
