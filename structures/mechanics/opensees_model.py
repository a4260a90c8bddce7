"""A frame's samples as OpenSees models. Tags count from 1, in the order of the mesh."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices
from structures.mechanics.opensees_loads import element_loads, node_loads
from structures.mechanics.opensees_mesh import KINDS, Mesh

# How much stiffer a rigid link is than its members, which trades its give for rounding. Statics
# can afford more, since a second iteration removes most of the rounding.
_PENALTY, _PLAIN_PENALTY = 1e8, 1e6
# What is left of a slack bar's stiffness: enough to tell which way it is strained.
_SLACK = 1e-10
# Over A L^2, the second moment of a member that must stay straight; over A, no shear deformation.
_STRAIGHT, _UNSHEARED = 100.0, 1e20


class Rows:
    """An array's samples as Python lists, converted once if they are all the same."""

    def __init__(self, values: Any) -> None:
        self._values = values
        self._only = values[0].tolist() if len(values) == 1 else None

    def __getitem__(self, row: int) -> Any:
        return self._values[row].tolist() if self._only is None else self._only


def columns(*values: Any) -> Array:
    """Arrays that broadcast to one shape, side by side along a new last axis."""
    return np.stack(np.broadcast_arrays(*values), axis=-1)


class OpenSeesModels:
    """Builds each sample of a batch in turn, with elastic members.

    `idle` is `(samples, unknowns)`: the rotations to hold because nothing depends on them.
    `counts` cuts the members into elements; without it each is one, which is exact in statics.
    With `second_order` the elements have a consistent geometric stiffness.
    """

    def __init__(
        self,
        ops: Any,
        batch: Batch,
        idle: Flags,
        counts: Indices | None = None,
        *,
        second_order: bool = False,
    ) -> None:
        self.ops, self.batch, self._second_order = ops, batch, second_order
        layout, size = batch.layout, batch.layout.space.dimensions
        self._is_exact = counts is None
        counts = np.ones(len(layout.ends), np.intp) if counts is None else counts
        penalty = _PENALTY if self._is_exact else _PLAIN_PENALTY
        self.mesh = mesh = Mesh(batch, counts, self._whole_members(counts), penalty)
        self._is_truss = (layout.carries.sum(axis=1) == 1) & self._is_exact
        is_plain = self._is_truss.all() and not layout.sprung[:, size:].any()
        self.width = size if is_plain else len(layout.space.directions)
        # OpenSees never clears the matrix that its plane truss elements with rotations share with
        # those in space, so they go wrong after any space truss. Released beams stand in.
        self._is_truss &= size == 3 or is_plain
        self._is_all_trusses = bool(self._is_truss.all())
        self.present = Rows(batch.present)
        self._coordinates = Rows(self._node_places())
        held = self._held_directions(idle)
        self._needs_guard = not self._is_exact or held.all(axis=(1, 2)).any()
        self._held_nodes, self._held = _nonzero_rows(held.astype(int))
        self._ties = tied_pairs(layout.equations)
        self._z_axes = Rows(batch.axes[:, :, 2] if size == 3 else np.zeros((1, len(counts), 0)))
        self._links = [(Rows(link.axes), Rows(link.stiffness)) for link in mesh.links]
        self._geometry = "PDelta" if second_order else "Linear"
        # The tag of each member's coordinate transformation.
        self.transforms: list[int] = []
        self.last_element = 0

    def _node_places(self) -> Array:
        return self.mesh.coordinates

    def _whole_members(self, counts: Indices) -> Flags:
        """Only the plain elastic beam takes releases, and it lacks shear and P-delta."""
        is_pinned = ~self.batch.layout.carries[:, 1:5].any(axis=1)
        return (counts == 1) & (is_pinned | ~(self._is_sheared | self._second_order))

    @cached_property
    def _is_sheared(self) -> Flags:
        members = self.batch.structure.members
        return np.array([not m.properties.keys().isdisjoint(("Asy", "Asz")) for m in members])

    def _held_directions(self, idle: Flags) -> Flags:
        layout, mesh = self.batch.layout, self.mesh
        joints = np.pad(idle, ((0, 0), (0, 1)), constant_values=True)[:, layout.equations]
        grounded = [link.joint for link in mesh.links if link.member < 0]
        joints[:, grounded] &= ~layout.supported[grounded]
        # The ground's nodes are held, and so are those of an absent member.
        present = np.pad(self.batch.present, ((0, 0), (0, 1)))
        others = ~present[:, mesh.owners[len(layout.supported) :], None]
        samples = max(len(joints), len(others))
        parts = [
            np.broadcast_to(x[..., : self.width], (samples, x.shape[1], self.width))
            for x in (joints, others)
        ]
        return np.concatenate(parts, axis=1)

    def build(self, row: int, slack: Collection[int] = ()) -> None:
        """The structure under all its loads, as pattern 1. `slack` members carry nothing."""
        self.build_structure(row, slack)
        self.ops.timeSeries("Constant", 1)
        self.ops.pattern("Plain", 1, 1)
        nodes, loads = self._all_loads
        for tag, load in zip(nodes, loads[row], strict=True):
            self.ops.load(tag, *load)

    def build_structure(self, row: int, slack: Collection[int] = ()) -> None:
        ops = self.ops
        ops.wipe()
        ops.model("basic", "-ndm", self.batch.layout.space.dimensions, "-ndf", self.width)
        for tag, point in enumerate(self._coordinates[row], 1):
            ops.node(tag, *point)
        for tag, held in zip(self._held_nodes, self._held[row], strict=True):
            ops.fix(tag, *held)
        for tie in self._ties:
            ops.equalDOF(*tie)
        if not self._is_all_trusses:
            self._add_transforms(row)
        self.last_element, self._last_material = len(self.mesh.members), len(self.mesh.counts)
        self._add_members(row, slack)
        if self._links:
            self._add_links(row)
        if self._needs_guard:
            self._add_guard()

    def _add_guard(self) -> None:
        """An unknown of its own, which the numbering puts first.

        OpenSees' banded Cholesky solver ends the process on a model that has no unknowns, and
        reports success if it is the first pivot that fails.
        """
        ops, ground = self.ops, len(self.mesh.owners) + 1
        for tag in (ground, ground + 1):
            ops.node(tag, *[0.0] * self.batch.layout.space.dimensions)
            ops.fix(tag, int(tag == ground), *[1] * (self.width - 1))
        self.last_element += 1
        spring = ("-mat", self.material("Elastic", 1.0), "-dir", 1)
        ops.element("zeroLength", self.last_element, ground, ground + 1, *spring)

    def add_loads(self, tag: int, series: str, loads: Array) -> None:
        """A pattern of `(nodes, directions)`: `Constant`, or `Linear` in the load factor."""
        self.ops.timeSeries(series, tag)
        self.ops.pattern("Plain", tag, tag)
        for node in np.flatnonzero(loads.any(axis=1)).tolist():
            self.ops.load(node + 1, *loads[node, : self.width].tolist())

    @cached_property
    def end_loads(self) -> dict[str, Array]:
        """By kind, what the members' loads put on the elements' ends."""
        return {kind: element_loads(self.mesh, kind)[0] for kind in KINDS}

    @cached_property
    def loads(self) -> dict[str, Array]:
        """By kind: `(samples, nodes, directions)`."""
        return {kind: node_loads(self.mesh, kind, self.end_loads[kind]) for kind in KINDS}

    @cached_property
    def _all_loads(self) -> tuple[list[int], Rows]:
        return _nonzero_rows((self.loads["dead"] + self.loads["live"])[..., : self.width])

    def material(self, kind: str, *arguments: Any) -> int:
        self._last_material += 1
        self.ops.uniaxialMaterial(kind, self._last_material, *arguments)
        return self._last_material

    def _add_transforms(self, row: int) -> None:
        if len(self.batch.axes) > 1 or not self.transforms:
            self._axes: dict[tuple[float, ...], int] = {}
            axes = map(tuple, self._z_axes[row])
            self.transforms = [self._axes.setdefault(axis, len(self._axes) + 1) for axis in axes]
        for axis, tag in self._axes.items():
            self.ops.geomTransf(self._geometry, tag, *axis)

    def _add_members(self, row: int, slack: Collection[int]) -> None:
        element, present, transforms = self.ops.element, self.present[row], self.transforms
        bars, beams, timoshenko = self._groups
        materials: dict[float, int] = {}
        for (member, tag, start, end, _), (modulus, area) in bars.at(row, present, slack):
            if modulus not in materials:
                materials[modulus] = member + 1
                self.ops.uniaxialMaterial("Elastic", member + 1, modulus)
            element("Truss", tag, start, end, area, materials[modulus])
        for name, group in (("elasticBeamColumn", beams), ("ElasticTimoshenkoBeam", timoshenko)):
            for (member, tag, start, end, options), section in group.at(row, present, slack):
                element(name, tag, start, end, *section, transforms[member], *options)

    @cached_property
    def _groups(self) -> tuple[_Elements, _Elements, _Elements]:
        batch, mesh = self.batch, self.mesh
        values = {key: batch.property(key) for key in ("E", "A")}
        is_timoshenko = ~mesh.is_whole & (self._is_sheared | self._second_order)
        bars = _Elements(mesh, self._is_truss, values)
        if self._is_all_trusses:
            none = _Elements(mesh, ~self._is_truss, values)
            return bars, none, none
        values |= self._flexural_properties()
        in_plane = batch.layout.space.dimensions == 2
        keys = (
            ("A E Iz", "E G A Iz Asy") if in_plane else ("A E G J Iy Iz", "E G A J Iy Iz Asy Asz")
        )
        beams, timoshenko = ({key: values[key] for key in words.split()} for words in keys)
        # OpenSees 3.7 wants this flag; earlier versions go by the transformation.
        flags = ("-geomNonlinear",) if self._second_order else ()
        return (
            bars,
            _Elements(mesh, ~self._is_truss & ~is_timoshenko, beams),
            _Elements(mesh, is_timoshenko, timoshenko, flags),
        )

    def _flexural_properties(self) -> dict[str, Array]:
        """Stand-ins for what is not given. Nothing depends on them."""
        batch, area = self.batch, self.batch.property("A")
        # A bar bends only to buckle.
        stays_straight = batch.layout.is_bar & (not self._second_order)

        def given(key: str, otherwise: Any, *, unless: Any = False) -> Array:
            value = batch.given(key)
            return np.where(np.isfinite(value) & (value > 0) & ~np.array(unless), value, otherwise)

        values = {"G": given("G", batch.property("E"))}
        for inertia, shear in (("Iz", "Asy"), ("Iy", "Asz")):
            straight = _STRAIGHT * area * batch.lengths**2
            values[inertia] = given(inertia, straight, unless=stays_straight)
            values[shear] = given(shear, _UNSHEARED * area, unless=stays_straight)
        torsion = batch.property("J")
        values["J"] = np.where((torsion > 0) | self.mesh.is_whole, torsion, area**2 / 10)
        return values

    def _add_links(self, row: int) -> None:
        ops, present, size = self.ops, self.present[row], self.batch.layout.space.dimensions
        leaders = {(node, d): lead for lead, node, *shared in self._ties for d in shared}
        for link, (axes, stiffness) in zip(self.mesh.links, self._links, strict=True):
            if link.member >= 0 and not present[link.member]:
                continue
            joint, nodes = link.joint + 1, (link.first + 1, link.second + 1)
            for direction in range(1, size + 1) if link.shares_translations else ():
                ops.equalDOF(leaders.get((joint, direction), joint), nodes[0], direction)
            # Even a link of no stiffness is an element, or the numbering would widen the band.
            springs = dict(enumerate(stiffness[row][: self.width], 1))
            materials = [self.material("Elastic", k) for k in springs.values()]
            x, y = ([*axis, 0.0][:3] for axis in axes[row][:2])
            self.last_element += 1
            options = ("-mat", *materials, "-dir", *springs, "-orient", *x, *y)
            ops.element("zeroLength", self.last_element, *nodes, *options)

    def axial_forces(self, row: int) -> Array:
        """The tension in each element."""
        size, present = self.batch.layout.space.dimensions, self.present[row]
        members, force = self.mesh.members, self.ops.eleForce
        starts = [force(e)[:size] if present[m] else [0.0] * size for e, m in enumerate(members, 1)]
        along = self.batch.axes[row % len(self.batch.axes), members, 0]
        return -np.einsum("ei,ei->e", along, starts)

    def displacements(self) -> Array:
        """Of every node of the mesh: `(nodes, directions)`."""
        return np.array(list(map(self.ops.nodeDisp, range(1, len(self.mesh.owners) + 1))))


class _Elements:
    """The elements of the chosen members: their tags, nodes and options, and sections by sample."""

    def __init__(
        self, mesh: Mesh, chosen: Flags, values: dict[str, Array], flags: tuple[str, ...] = ()
    ) -> None:
        elements, carries = np.flatnonzero(chosen[mesh.members]), mesh.batch.layout.carries.tolist()
        members, ends = mesh.members[elements], (mesh.ends[elements] + 1).tolist()
        self._elements: list[Any] = [
            (m, e + 1, *nodes, _release_options(carries[m]) if mesh.is_whole[m] else flags)
            for e, m, nodes in zip(elements.tolist(), members.tolist(), ends, strict=True)
        ]
        self._sections = Rows(columns(*(value[:, members] for value in values.values())))
        self._modulus = list(values).index("E")
        self._all_present = bool(mesh.batch.present.all())

    def at(self, row: int, present: list[bool], slack: Collection[int]) -> Iterable[Any]:
        pairs = zip(self._elements, self._sections[row], strict=True) if self._elements else ()
        return pairs if self._all_present and not slack else self._acting(pairs, present, slack)

    def _acting(
        self, pairs: Iterable[Any], present: list[bool], slack: Collection[int]
    ) -> Iterator[Any]:
        for element, section in pairs:
            if element[0] in slack:
                section = [*section]
                section[self._modulus] *= _SLACK
            if present[element[0]]:
                yield element, section


def _nonzero_rows(values: Any) -> tuple[list[int], Rows]:
    """The tags of the nodes that have any value in any sample, and their values."""
    used = np.flatnonzero(values.any(axis=0).any(axis=1))
    return (used + 1).tolist(), Rows(values[:, used])


def _release_options(carries: list[bool]) -> tuple[Any, ...]:
    flags = {"-release": 1} if len(carries) == 3 else {"-releasez": 1, "-releasey": 3}
    codes = {flag: (not carries[at]) + 2 * (not carries[at + 1]) for flag, at in flags.items()}
    return tuple(word for flag, code in codes.items() if code for word in (flag, code))


def tied_pairs(equations: Indices) -> list[tuple[int, ...]]:
    """The leading node, the node that follows it, and their shared directions."""
    leaders: dict[int, int] = {}
    pairs: dict[tuple[int, int], list[int]] = {}
    for tag, numbers in enumerate(equations.tolist(), 1):
        for direction, equation in enumerate(numbers, 1):
            if equation >= 0 and leaders.setdefault(equation, tag) != tag:
                pairs.setdefault((leaders[equation], tag), []).append(direction)
    return [(*nodes, *directions) for nodes, directions in pairs.items()]
