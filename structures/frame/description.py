"""A structure as every solver reads it. Nodes and members are referred to by position."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from femrel.expressions import Expression
from structures.frame.shapes import Shape

# What a solver must declare that it covers, or else refuse: see `Solver.covers`.
FEATURES = frozenset(
    {
        "span loads",
        "temperature",
        "settlement",
        "springs",
        "inclined supports",
        "semi-rigid ends",
        "shear deformation",
        "one-way bars",
        "bow",
        "results along members",
    }
)


@dataclass(frozen=True)
class Space:
    """The names of a node's, and of a member end's, components in a plane or in space.

    A member's state is its `basic_forces`: the axial force at mid-length, the moments that act
    on its ends, and the torque. With the member's loads they give all other forces in it.
    """

    dimensions: int
    directions: tuple[str, ...]
    node_forces: tuple[str, ...]
    member_forces: tuple[str, ...]
    basic_forces: tuple[str, ...]


PLANE = Space(
    2,
    ("ux", "uy", "rz"),
    ("fx", "fy", "mz"),
    ("axial", "shear", "moment"),
    ("N", "Mz_start", "Mz_end"),
)
SPACE = Space(
    3,
    ("ux", "uy", "uz", "rx", "ry", "rz"),
    ("fx", "fy", "fz", "mx", "my", "mz"),
    ("axial", "shear_y", "shear_z", "torsion", "moment_y", "moment_z"),
    ("N", "Mz_start", "Mz_end", "My_start", "My_end", "T"),
)


@dataclass(frozen=True)
class Node:
    """`supported` has one flag for each of the space's directions.

    `angle` turns those directions counter-clockwise, for its support, settlements and springs.
    `springs` holds a direction and a stiffness for each spring to the ground.
    """

    name: str
    coordinates: tuple[Expression, ...]
    supported: tuple[bool, ...]
    angle: Expression | None = None
    springs: tuple[tuple[int, Expression], ...] = ()
    mass: Expression | None = None


@dataclass(frozen=True)
class Side:
    """One side of a resistance domain: the sum of coefficient times force is at most `limit`.

    The coefficients are those of the section forces `N`, `Mz`, `My` and `T`; a plane frame has
    the first two, and its `Mz` is positive when sagging. A coefficient left out is zero.
    """

    coefficients: Mapping[str, Expression]
    limit: Expression


@dataclass(frozen=True)
class Member:
    """A bar or a beam, with its section's keys merged in.

    - `carries`: one flag for each basic force; a bar or a release leaves some out.
    - `properties`: those given, or implied by the `shape`, of `E G A Iy Iz J Asy Asz Wy Wz Nt Nc
      Tp fy residual density alpha bow`. A plane frame's `I`, `As` and `W` are `Iz`, `Asy` and `Wz`.
    - `plastic_moments`: at the start and the end, those given of `Mp_sagging Mp_hogging` in a
      plane and of `Mpy Mpz` in space. A strength that is not given is unlimited.
    - `meant_unlimited`: a strength was written as "unlimited", and so not just forgotten.
    - `material`, `buckling`: `ductile` or `brittle`, in tension and in compression.
    - `one_way`: 1 for a bar that takes tension only, -1 for compression only.
    - `springs`: an end, a local direction and a stiffness for each semi-rigid rotation.
    - `has_shape_domain`: the `domain` is that of the shape, and implies its plastic moments.
    """

    name: str
    start: int
    end: int
    is_truss: bool
    carries: tuple[bool, ...]
    properties: Mapping[str, Expression]
    plastic_moments: Mapping[str, tuple[Expression, Expression]]
    domain: tuple[Side, ...]
    material: str
    buckling: str
    orientation: tuple[Expression, ...] | None
    present: Expression | None
    meant_unlimited: bool = False
    one_way: int = 0
    springs: tuple[tuple[int, int, Expression], ...] = ()
    shape: Shape | None = None
    has_shape_domain: bool = False

    @property
    def stiffness_keys(self) -> tuple[str, ...]:
        """The properties that its elastic response depends on."""
        needs = (("E", "A"), ("Iz",), ("Iz",), ("Iy",), ("Iy",), ("G", "J"))
        pairs = zip(needs, self.carries, strict=False)
        return tuple(dict.fromkeys(key for keys, carried in pairs if carried for key in keys))

    @property
    def has_only_a_bars_strengths(self) -> bool:
        """A beam with `Nt` or `Nc`, whose bending is unlimited although nothing says so."""
        is_settled = self.plastic_moments or self.domain or self.meant_unlimited
        has_axial = "Nt" in self.properties or "Nc" in self.properties
        return any(self.carries[1:5]) and has_axial and not is_settled

    def expressions(self) -> Iterator[Expression]:
        yield from self.shape.dimensions.values() if self.shape else ()
        yield from self.properties.values()
        yield from (stiffness for *_, stiffness in self.springs)
        for ends in self.plastic_moments.values():
            yield from ends
        for side in () if self.has_shape_domain else self.domain:
            yield from (*side.coefficients.values(), side.limit)
        yield from self.orientation or ()
        if self.present is not None:
            yield self.present


@dataclass(frozen=True)
class Load:
    """One global component of a load `on` a `node`, or per length on a `member`; `key` wrote it."""

    on: str
    index: int
    component: int
    value: Expression
    kind: str
    key: str


@dataclass(frozen=True)
class SpanLoad:
    """A load at a point of a member, or one per length that runs linearly from `first` to `last`.

    Both have an entry for each direction, in the member's axes if `is_local`. `start` and `stop`
    are distances from the member's start; without a `stop` the load runs to the end.
    """

    member: int
    is_point: bool
    start: Expression
    stop: Expression | None
    first: tuple[Expression | None, ...]
    last: tuple[Expression | None, ...]
    is_local: bool
    kind: str
    key: str

    def expressions(self) -> Iterator[Expression]:
        return filter(None, (self.start, self.stop, *self.first, *self.last))


@dataclass(frozen=True)
class Condition:
    """What a sample must meet: `holds` is 0 where `place` has the `fault`."""

    holds: Expression
    place: str
    fault: str


@dataclass(frozen=True)
class Tie:
    """Nodes that move together in one direction."""

    nodes: tuple[int, ...]
    direction: int


@dataclass(frozen=True)
class Output:
    """A node's `displacement` or `reaction`, or the `force` at a member's end (0 or 1).

    The kinds `span force`, `span displacement` and `stress` are read along `members`: `at` a
    distance from the start, or wherever the `extreme` (`max`, `min` or `abs`) is.
    """

    name: str
    kind: str
    index: int
    component: int
    end: int = 0
    members: tuple[int, ...] = ()
    at: Expression | None = None
    extreme: str | None = None

    @property
    def sign(self) -> int:
        """Tension is positive, although it pulls a member's start backwards along its axis."""
        return -1 if self.kind == "force" and self.component == self.end == 0 else 1


@dataclass(frozen=True)
class Structure:
    """The whole description.

    `loads` holds those on nodes, and the uniform ones in global axes on whole members, self-weight
    among them. `settlements` are on nodes, and `temperatures` on members. `rule` and `to_collapse`
    are options of a progressive analysis, and `modes` of a modal one.
    """

    space: Space
    nodes: tuple[Node, ...]
    members: tuple[Member, ...]
    loads: tuple[Load, ...]
    ties: tuple[Tie, ...]
    outputs: tuple[Output, ...]
    rule: str
    to_collapse: bool
    # The names that sections read, each with a key that does.
    section_inputs: Mapping[str, str]
    span_loads: tuple[SpanLoad, ...] = ()
    settlements: tuple[Load, ...] = ()
    temperatures: tuple[Load, ...] = ()
    modes: int = 3
    conditions: tuple[Condition, ...] = ()
    # What the reader found valid, but perhaps not meant.
    warnings: tuple[str, ...] = ()

    @property
    def frequency_names(self) -> tuple[str, ...]:
        return tuple(f"frequency{number}" for number in range(1, self.modes + 1))

    def features(self) -> dict[str, str]:
        """Those of `FEATURES` that the structure has, each with a key where it is used."""
        nodes, members = self.nodes, self.members

        def giving(*keys: str) -> list[Member]:
            return [m for m in members if not m.properties.keys().isdisjoint(keys)]

        places = {
            "span loads": [load.key for load in self.span_loads],
            "temperature": [load.key for load in self.temperatures],
            "settlement": [load.key for load in self.settlements],
            "springs": [f"springs.{node.name}" for node in nodes if node.springs],
            "inclined supports": [f"supports.{node.name}" for node in nodes if node.angle],
            "semi-rigid ends": [f"members.{m.name}.springs" for m in members if m.springs],
            "shear deformation": [f"members.{m.name}" for m in giving("Asy", "Asz")],
            "one-way bars": [f"members.{m.name}.type" for m in members if m.one_way],
            "bow": [f"members.{m.name}.bow" for m in giving("bow")],
            "results along members": [f"outputs.{x.name}" for x in self.outputs if x.members],
        }
        return {feature: keys[0] for feature, keys in places.items() if keys}

    def expressions(self) -> Iterator[tuple[str, str, Iterable[Expression]]]:
        """Every number, in groups: the key that wrote it, its place in words, the expressions."""
        for node in self.nodes:
            place = f"node {node.name!r}"
            yield f"nodes.{node.name}", place, node.coordinates
            extras = {"supports": [node.angle], "masses": [node.mass]}
            for table, values in (extras | {"springs": [k for _, k in node.springs]}).items():
                if any(values):
                    yield f"{table}.{node.name}", place, filter(None, values)
        for member in self.members:
            yield f"members.{member.name}", f"member {member.name!r}", member.expressions()
        for load in (*self.loads, *self.settlements, *self.temperatures):
            name = (self.nodes if load.on == "node" else self.members)[load.index].name
            yield load.key, f"the load on {load.on} {name!r}", (load.value,)
        for span in self.span_loads:
            name = self.members[span.member].name
            yield span.key, f"the load on member {name!r}", span.expressions()
        for output in self.outputs:
            if output.at:
                yield f"outputs.{output.name}.at", f"the output {output.name!r}", (output.at,)

    def input_names(self) -> dict[str, str]:
        """Each name that is read from a sample, with a key where it is used."""
        names: dict[str, str] = {}
        for key, _, expressions in self.expressions():
            for expression in expressions:
                for name in expression.names:
                    names.setdefault(name, self.section_inputs.get(name, key))
        return names
