"""A frame cut into elements, with links for what OpenSees' elements and supports cannot say.

A link is an element of no length between two nodes at one place. In each of its own directions it
is free, a spring or rigid, and it may force an offset between its nodes. So it serves as a release,
a semi-rigid end, a thermal expansion, a spring to the ground, an inclined support and a settlement.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.state import Mode
from structures.frame.table import Flags, Indices

KINDS = ("dead", "live")
# A point load gets a node, unless that leaves an element shorter than this share of its member.
_SHORTEST = 0.01
_POINTS_ALONG = 21
# Elements to a member in a picture of a mode.
FOR_DRAWING = 20
_MOST_ELEMENTS = 48


@dataclass(frozen=True)
class Link:
    """`stiffness` and each kind's `offsets` of `second` from `first` are `(samples, directions)`.

    The link is at a `joint`, and belongs to a `member`, or to the ground if that is -1. If it
    `shares_translations`, a constraint joins those, and its stiffness in them is zero.
    """

    first: int
    second: int
    joint: int
    member: int
    axes: Array
    stiffness: Array
    shares_translations: bool = False
    offsets: dict[str, Array] = field(default_factory=dict)


class Mesh:
    """Nodes and elements count from 0: the frame's joints first, and each member's first element.

    - `counts[member]`: its number of elements. `pieces[member]`: those, from start to end.
    - `is_whole[member]`: it is one element, which takes its releases itself.
    - `members[element]`, `ends[element, end]`; `stations[sample, element, end]` are shares of the
      member's length.
    - `coordinates[sample, node]`; `owners[node]` is the member that a node belongs to, or -1.

    A rigid link is `penalty` times as stiff as the members at it.
    """

    def __init__(self, batch: Batch, counts: Indices, is_whole: Flags, penalty: float) -> None:
        self.batch, self.counts, self.is_whole, self._penalty = batch, counts, is_whole, penalty
        layout = batch.layout
        self.members: Indices = np.concatenate(
            [np.arange(len(counts)), np.repeat(np.arange(len(counts)), counts - 1)]
        )
        self.pieces = [[member] for member in range(len(counts))]
        for element in range(len(counts), len(self.members)):
            self.pieces[self.members[element]].append(element)
        self.last = [pieces[-1] for pieces in self.pieces]
        self.ends: Indices = layout.ends[self.members]
        self.owners = [-1] * len(layout.supported)
        self.links: list[Link] = []
        self._points = [batch.coordinates]
        self.stations = self._stations()
        self._add_member_links()
        self._add_inner_nodes()
        self._add_ground_links()
        samples = max(map(len, self._points))
        points = [np.broadcast_to(part, (samples, *part.shape[1:])) for part in self._points]
        self.coordinates: Array = np.concatenate(points, axis=1)

    def at_member_ends(self, values: Array) -> Array:
        """`(samples, elements, 2, ...)` at the two ends of each member."""
        return values[:, np.column_stack([range(len(self.last)), self.last]), [0, 1]]

    def along_members(self, at_nodes: Array) -> Array:
        """One sample's values at the nodes, at evenly spaced points: `(members, points, ...)`."""
        along = np.zeros((len(self.pieces), _POINTS_ALONG, at_nodes.shape[1]))
        for member, pieces in enumerate(self.pieces):
            stations = [*self.stations[0, pieces, 0], 1.0]
            values = at_nodes[[*self.ends[pieces, 0], self.ends[pieces[-1], 1]]]
            for column, known in enumerate(values.T):
                along[member, :, column] = np.interp(
                    np.linspace(0, 1, _POINTS_ALONG), stations, known
                )
        return along

    def mode(self, value: float, moves: Array) -> Mode:
        """From the displacements of all nodes. A mode of pure twist is scaled by its rotation."""
        size, joints = self.batch.layout.space.dimensions, len(self.batch.layout.supported)
        along = self.along_members(moves[:, :size])
        largest, turn = along.flat[np.abs(along).argmax()], np.abs(moves[:, size:]).max()
        scale = largest if abs(largest) > 1e-6 * turn * self.batch.lengths.max() else turn
        return Mode(value, moves[:joints] / scale, along / scale)

    def _stations(self) -> Array:
        batch = self.batch
        places: dict[int, list[Array]] = {}
        for loads in map(batch.span_loads, KINDS if batch.structure.span_loads else ()):
            for load in np.flatnonzero(loads.is_point & (self.counts[loads.members] > 1)):
                member = loads.members[load]
                places.setdefault(member, []).append(
                    loads.start[:, load] / batch.lengths[:, member]
                )
        samples = max((len(place) for found in places.values() for place in found), default=1)
        stations = np.tile([0.0, 1.0], (samples, len(self.members), 1))
        for member in np.flatnonzero(self.counts > 1).tolist():
            found = np.transpose(np.broadcast_arrays(0.0, *places.get(member, [np.zeros(1)])))
            cuts = np.array([_cuts(self.counts[member], row) for row in found.tolist()])
            stations[:, self.pieces[member]] = np.stack([cuts[:, :-1], cuts[:, 1:]], axis=-1)
        return stations

    def _new_nodes(self, points: Array, owner: int) -> Indices:
        self._points.append(points)
        self.owners += [owner] * points.shape[1]
        return np.arange(len(self.owners) - points.shape[1], len(self.owners))

    def _add_inner_nodes(self) -> None:
        batch = self.batch
        for member in np.flatnonzero(self.counts > 1).tolist():
            pieces, start = self.pieces[member], batch.coordinates[:, batch.layout.ends[member, :1]]
            along = self.stations[:, pieces[1:], :1] * batch.chords[:, [member]]
            nodes = self._new_nodes(start + along, member)
            self.ends[pieces[:-1], 1] = self.ends[pieces[1:], 0] = nodes

    def _rigidity(self) -> Array:
        """Of a rigid link on each member: `(samples, members, directions)`."""
        batch, size = self.batch, self.batch.layout.space.dimensions
        axial = self._penalty * batch.property("E") * batch.property("A") / batch.lengths
        given = [np.nan_to_num(batch.given(key), posinf=0) for key in ("Iz", "Iy")]
        gyration = np.maximum(*given) / batch.property("A")
        turning = axial * self.counts * np.where(gyration > 0, gyration, batch.lengths**2 / 1e4)
        return np.stack(np.broadcast_arrays(*[axial] * size, *[turning] * (2 * size - 3)), axis=-1)

    def _add_member_links(self) -> None:
        batch, layout, size = self.batch, self.batch.layout, self.batch.layout.space.dimensions
        released = ~layout.end_moments & ~self.is_whole[:, None, None]
        # A member that carries no torque is held at its start, or it would spin.
        released[:, 0, : size - 2] = False
        heated = np.zeros((len(self.counts), 2), bool)
        heated[[load.index for load in batch.structure.temperatures], 1] = True
        linked = released.any(axis=2) | heated
        for member, description in enumerate(batch.structure.members):
            for end, _, _ in description.springs:
                linked[member, end] = True
        if not linked.any():
            return
        rigid = self._rigidity()
        stiffness = np.where(np.isinf(batch.end_springs), rigid[:, :, None], batch.end_springs)
        stiffness[..., size:] *= ~released
        stiffness[..., :size] *= heated[..., None]
        strains = {kind: batch.temperatures(kind) * batch.given("alpha") for kind in KINDS}
        along = np.eye(rigid.shape[2])[0]
        for member, end in np.argwhere(linked).tolist():
            joint = int(layout.ends[member, end])
            node = int(self._new_nodes(batch.coordinates[:, [joint]], member)[0])
            self.ends[self.last[member] if end else member, end] = node
            growth = {
                kind: np.outer(strain[:, member] * batch.lengths[:, member], along)
                for kind, strain in (strains.items() if heated[member, end] else ())
            }
            place = batch.axes[:, member], stiffness[:, member, end]
            self.links.append(Link(node, joint, joint, member, *place, not growth, growth))

    def _add_ground_links(self) -> None:
        batch, layout, size = self.batch, self.batch.layout, self.batch.layout.space.dimensions
        grounded = layout.sprung.any(axis=1) | layout.inclined
        grounded[[load.index for load in batch.structure.settlements]] = True
        if not grounded.any():
            return
        rigid = self._rigidity()
        for joint in np.flatnonzero(grounded).tolist():
            meeting = (layout.ends == joint).any(axis=1)
            support = np.nanmax(rigid[:, meeting if meeting.any() else slice(None)], axis=1)
            stiffness = support * layout.supported[joint] + batch.ground_springs[:, joint]
            angles = batch.angles[:, joint]
            along = np.column_stack([np.cos(angles), np.sin(angles)])
            axes = geometry.plane_axes(along) if size == 2 else np.eye(3)[None]
            ground = int(self._new_nodes(batch.coordinates[:, [joint]], -1)[0])
            offsets = {kind: batch.settlements(kind)[:, joint] for kind in KINDS}
            self.links.append(Link(ground, joint, joint, -1, axes, stiffness, offsets=offsets))


def _cuts(count: int, places: list[float]) -> Array:
    """From 0 to 1 in that many steps, through the places, with the longest step least."""
    corners = [0.0]
    for place in sorted(places):
        if corners[-1] + _SHORTEST <= place <= 1 - _SHORTEST and len(corners) < count:
            corners.append(place)
    spans = np.diff([*corners, 1.0])
    steps = np.ones(len(spans), int)
    for _ in range(count - len(spans)):
        steps[np.argmax(spans / steps)] += 1
    return np.interp(np.arange(count + 1), np.cumsum([0, *steps]), [*corners, 1.0])


def span_loaded(layout: Layout) -> Flags:
    """The beams that are loaded between their ends."""
    structure, loaded = layout.structure, np.zeros(len(layout.ends), bool)
    loaded[[load.index for load in structure.loads if load.on == "member"]] = True
    loaded[[load.member for load in structure.span_loads]] = True
    return loaded & ~layout.is_bar


def point_load_counts(layout: Layout) -> Indices:
    members = [load.member for load in layout.structure.span_loads if load.is_point]
    return np.bincount(np.array(members, np.intp), minlength=len(layout.ends))


def counts_for_axial_forces(batch: Batch, tensions: Array) -> Indices:
    """Elements enough for one sample's tensions, which are given at the members' ends.

    With k^2 = N / EI, a cubic element errs by (kl)^4 / 720. It takes N as constant, so a member
    whose N varies needs more.
    """
    layout = batch.layout
    inertia = np.minimum(batch.given("Iz"), batch.given("Iy"))[0]
    slenderness = batch.lengths[0] ** 2 / (batch.property("E")[0] * inertia) * batch.present[0]
    bends = layout.carries[:, 1:5].any(axis=1)
    # Tension cannot bend a pin-ended member.
    largest = np.where(bends, np.abs(tensions).max(axis=1), np.maximum(-tensions.min(axis=1), 0))
    varying = np.ptp(tensions, axis=1) * ~layout.is_bar
    needed = np.maximum(np.sqrt(largest * slenderness) / 0.35, 16 * np.sqrt(varying * slenderness))
    least = np.where(span_loaded(layout) & (slenderness > 0), 4 + 4 * point_load_counts(layout), 1)
    return np.maximum(np.ceil(np.minimum(needed, _MOST_ELEMENTS)), least).astype(np.intp)
