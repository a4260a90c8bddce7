"""A frame's loads as loads on the nodes of its mesh.

OpenSees' elastic elements take few kinds of load, and mistake them at a release. Work-equivalent
loads, from the Timoshenko beam's shape functions, give exact results at the nodes for all kinds.
"""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch, SpanLoads, summed
from structures.frame.table import Flags, Indices
from structures.mechanics.opensees_mesh import Mesh

# Three points integrate a linear load times a cubic shape function exactly.
_POINTS, _WEIGHTS = (np.polynomial.legendre.leggauss(3) + np.array([[1.0], [0.0]])) / 2
# For each plane of bending: the force, the moment, the sign that makes them a right-handed pair,
# the first of its two basic forces, and its second moment and shear area.
PLANES = ((1, -1, 1.0, 1, "Iz", "Asy"), (2, 4, -1.0, 3, "Iy", "Asz"))


def element_loads(mesh: Mesh, kind: str, *, lumped: bool = False) -> tuple[Array, Array]:
    """What the members' loads put on each element's ends, and each element's total spread load.

    They are in the member's axes: `(samples, elements, 2, directions)`, and the same without ends.
    `lumped` passes forces to the ends by the lever rule, as a bar always does.
    """
    batch = mesh.batch
    width = len(batch.layout.space.directions)
    at_ends = np.zeros((1, len(mesh.members), 2, width))
    spread = np.zeros((1, len(mesh.members), width))
    for loads in _span_loads(batch, kind):
        on_bar = batch.layout.is_bar[loads.members]
        load, element = np.nonzero(loads.members[:, None] == mesh.members)
        kept = ~on_bar[load] | (element == loads.members[load])
        load, element, on_bar = load[kept], element[kept], on_bar[load[kept]]
        stations = np.where(on_bar[:, None], [0.0, 1.0], mesh.stations[:, element])
        bounds = stations * batch.lengths[:, loads.members[load], None]
        places, sizes = _as_point_loads(loads, load, bounds, stations[..., 1] == 1)
        shares = _shares(mesh, element, places, sizes, np.diff(bounds), lumped=lumped)
        receivers = np.column_stack(
            [element, np.where(on_bar, np.take(mesh.last, mesh.members[element]), element)]
        )
        slots = (2 * receivers + [0, 1])[..., None] * width + np.arange(width)
        at_ends = at_ends + summed(shares, slots, at_ends[0].size).reshape(-1, *at_ends.shape[1:])
        totals = sizes.sum(axis=2) * ~(loads.is_point[load] | on_bar)[:, None]
        slots = element[:, None] * width + np.arange(width)
        spread = spread + summed(totals, slots, spread[0].size).reshape(-1, *spread.shape[1:])
    return at_ends, spread


def node_loads(mesh: Mesh, kind: str, at_ends: Array, *, offsets: bool = True) -> Array:
    """A kind's loads, and those that force links' `offsets`: `(samples, nodes, directions)`."""
    given = mesh.batch.nodal_loads(kind)
    loads = np.pad(given, ((0, 0), (0, len(mesh.owners) - given.shape[1]), (0, 0)))
    if at_ends.any():
        loads = loads + at_nodes(mesh, at_ends)
    for link in mesh.links:
        if offsets and kind in link.offsets:
            push = link.stiffness * link.offsets[kind]
            push = geometry.in_axes(np.swapaxes(link.axes, -1, -2), push)
            senses = np.zeros((len(mesh.owners), 1))
            senses[[link.first, link.second], 0] = -1, 1
            if link.member >= 0:
                push = push * mesh.batch.present[:, link.member, None]
            loads = loads + senses * push[:, None]
    return loads


def at_nodes(mesh: Mesh, at_ends: Array) -> Array:
    """Loads on the elements' ends, in their members' axes, as global loads on the nodes."""
    width = at_ends.shape[-1]
    to_global = np.swapaxes(mesh.batch.axes[:, mesh.members, None], -1, -2)
    slots = mesh.ends[..., None] * width + np.arange(width)
    totals = summed(geometry.in_axes(to_global, at_ends), slots, len(mesh.owners) * width)
    return totals.reshape(len(totals), -1, width)


def _span_loads(batch: Batch, kind: str) -> list[SpanLoads]:
    uniform = batch.local_member_loads(kind)
    members = np.flatnonzero(uniform.any(axis=(0, 2)))
    sizes = np.pad(uniform[:, members], ((0, 0), (0, 0), (0, 2 * uniform.shape[2] - 3)))
    lengths = batch.lengths[:, members]
    groups = [SpanLoads(members, members < 0, 0 * lengths, lengths, sizes, sizes)]
    groups += [batch.span_loads(kind)] if batch.structure.span_loads else []
    return [group for group in groups if len(group.members)]


def _as_point_loads(
    loads: SpanLoads, chosen: Indices, bounds: Array, is_last: Flags
) -> tuple[Array, Array]:
    """The part of each load between its bounds: three places, as shares, and the loads there."""
    start, stop, is_point = loads.start[:, chosen], loads.stop[:, chosen], loads.is_point[chosen]
    near, far = bounds[..., 0], bounds[..., 1]
    first, last = np.clip(start, near, far), np.clip(stop, near, far)
    covered = np.where(is_point, 0.0, last - first)
    places = first[..., None] + covered[..., None] * _POINTS
    is_inside = (near <= start) & ((start < far) | is_last)
    weights = np.where(is_point, is_inside, covered)[..., None] * _WEIGHTS
    rise = (places - start[..., None]) / np.where(stop > start, stop - start, np.inf)[..., None]
    low, high = loads.first[:, chosen, None], loads.last[:, chosen, None]
    sizes = (low + (high - low) * rise[..., None]) * weights[..., None]
    return (places - near[..., None]) / (far - near)[..., None], sizes


def _shares(
    mesh: Mesh, elements: Indices, at: Array, sizes: Array, lengths: Array, *, lumped: bool
) -> Array:
    """Takes `(samples, loads, points, directions)` of point loads to the elements' two ends."""
    batch, members = mesh.batch, mesh.members[elements]
    shares = np.swapaxes(np.stack([1 - at, at], axis=-1), -1, -2) @ sizes
    for force, about, sign, basic, inertia, area in PLANES[: batch.layout.space.dimensions - 1]:
        push, turn = sizes[..., force], sign * sizes[..., about]
        moments = sign * shares[..., about]
        if not lumped:
            shear = _shear_ratio(batch, inertia, area)[:, members, None] / lengths**2
            arm = push * lengths * at * (1 - at)
            common = 3 * turn * at * (1 - at)
            start = arm * (1 - at + shear / 2) - common
            end = -arm * (at + shear / 2) - common
            moments = moments + np.stack([start.sum(axis=2), end.sum(axis=2)], axis=-1) / (
                1 + shear
            )
            held = batch.layout.carries[members, basic : basic + 2] | ~mesh.is_whole[members, None]
            moments = held * (moments - ~held[:, ::-1] * moments[..., ::-1] / 2)
        moments = moments * ~batch.layout.is_bar[members, None]
        shares = shares + np.zeros((len(moments), 1, 1, 1))
        pair = (moments.sum(axis=2) - turn.sum(axis=2))[..., None] / lengths
        shares[..., force] += pair * [1.0, -1.0]
        shares[..., about] = sign * moments
    return shares


def _shear_ratio(batch: Batch, inertia: str, area: str) -> Array:
    """12 EI / (G As), which over an element's length squared is its shear parameter."""
    if np.isinf(batch.given(area)).all():
        return np.zeros((1, len(batch.layout.ends)))
    bending = 12 * batch.property("E") * np.nan_to_num(batch.given(inertia), posinf=0)
    return bending / (batch.given("G") * batch.given(area))
