"""Equilibrium: from loads and basic forces to end forces, reactions and outputs.

`basic` is `(samples, members, basic forces)`. `factor` multiplies the live loads: one number, or
one for each sample. A member's loads go to its ends as on a simple span, by the lever rule along
its axis too, so that its basic axial force and torque are their means over its length. In a
second-order analysis `basic` goes on with the moments that the axial forces exert on the chords.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch, SpanLoads, summed


def loads_at_nodes(batch: Batch, kind: str) -> Array:
    """Nodal loads, and what the members' loads pass to nodes: `(samples, nodes, directions)`."""
    loads = batch.nodal_loads(kind) + shared_between_ends(batch, batch.member_loads(kind))
    if not batch.structure.span_loads:
        return loads
    to_global = np.swapaxes(batch.axes, -1, -2)[:, :, None]
    return loads + _at_nodes(batch, geometry.in_axes(to_global, span_load_shares(batch, kind)))


def span_load_shares(batch: Batch, kind: str) -> Array:
    """What `Batch.span_loads` pass to the ends, shaped and turned as `end_forces` are."""
    loads = batch.span_loads(kind)
    shares = _shares(loads, batch.lengths[:, loads.members, None])
    members, width = batch.layout.carries.shape
    places = loads.members[:, None] * 2 * width + np.arange(2 * width)
    return summed(shares, places, members * 2 * width).reshape(-1, members, 2, width)


def _shares(loads: SpanLoads, lengths: Array) -> Array:
    start, stop = loads.start[..., None] / lengths, loads.stop[..., None] / lengths
    extent = np.where(loads.is_point[:, None], 1.0, (stop - start) * lengths)
    shares = geometry.zeros(
        max(len(loads.first), len(loads.last), len(extent)),
        len(loads.members),
        2,
        loads.first.shape[-1],
    )
    for sizes, middle in ((loads.first, 2 * start + stop), (loads.last, start + 2 * stop)):
        shares[:, :, 0] += sizes * (extent * (3 - middle) / 6)
        shares[:, :, 1] += sizes * (extent * middle / 6)
    # A bending moment is passed on as a pair of forces.
    for force, about, sign in ((1, -1, 1.0), (2, 4, -1.0))[: shares.shape[-1] // 3]:
        pair = loads.first[..., about] * (sign / lengths[..., 0])
        shares[:, :, 0, force] -= pair
        shares[:, :, 1, force] += pair
        shares[..., about] = 0.0
    return shares


def shared_between_ends(batch: Batch, spread: Array) -> Array:
    """Loads per length on members, in global axes, as loads on nodes."""
    if not spread.any():
        return np.zeros((1, *batch.layout.supported.shape))
    halves, (nodes, width) = spread * (batch.lengths[..., None] / 2), batch.layout.supported.shape
    start, end = batch.layout.ends.T[..., None] * width + np.arange(spread.shape[-1])
    return (summed(halves, start, nodes * width) + summed(halves, end, nodes * width)).reshape(
        -1, nodes, width
    )


def load_vector(batch: Batch, kind: str) -> Array:
    """The right side of `equilibrium_matrix @ basic = load`: `(samples, unknowns)`."""
    return np.ascontiguousarray(on_unknowns(batch, loads_at_nodes(batch, kind)))


def on_unknowns(batch: Batch, loads: Array) -> Array:
    """Loads on nodes, in global axes, as `(samples, unknowns)`."""
    return summed(batch.in_node_axes(loads), batch.layout.equations, batch.layout.size)


def equilibrium_matrix(batch: Batch) -> Array:
    """Dense, `(samples, unknowns, members, basic forces)`; releases and presence aside."""
    layout, blocks = batch.layout, batch.compatibility
    matrix = np.zeros((len(blocks), layout.size + 1, *layout.carries.shape))
    members = np.arange(len(layout.ends))
    for column, equations in enumerate(layout.member_equations.T):
        matrix[:, equations, members] += blocks[..., column]
    return matrix[:, :-1]


def end_forces(batch: Batch, basic: Array, factor: Array | float = 1.0) -> Array:
    """What acts on each member's ends, in its own axes: `(samples, members, 2, directions)`."""
    size = batch.layout.space.dimensions
    halves = _factored(batch.local_member_loads, factor) * batch.lengths[..., None] / 2
    of_loads = geometry.zeros(*halves.shape[:2], 1, batch.layout.carries.shape[1])
    of_loads[:, :, 0, :size] = halves
    if batch.structure.span_loads:
        live = np.reshape(factor, (-1, 1, 1, 1)) * span_load_shares(batch, "live")
        of_loads = of_loads + span_load_shares(batch, "dead") + live
    return unloaded_end_forces(batch, basic) - of_loads


def unloaded_end_forces(batch: Batch, basic: Array) -> Array:
    """The part of the end forces that is due to the basic forces."""
    members, width = batch.layout.carries.shape
    forces = geometry.zeros(max(len(basic), len(batch.lengths)), members, 2, width)
    sign = np.array([-1.0, 1.0])
    lengths = batch.lengths[..., None]
    forces[..., 0] = sign * basic[..., :1]
    forces[..., 1] = -sign * (basic[..., 1:2] + basic[..., 2:3]) / lengths
    forces[..., -1] = basic[..., 1:3]
    if batch.layout.space.dimensions == 3:
        forces[..., 2] = sign * (basic[..., 3:4] + basic[..., 4:5]) / lengths
        forces[..., 3] = sign * basic[..., 5:6]
        forces[..., 4] = basic[..., 3:5]
    for plane in range(basic.shape[2] - width):
        forces[..., 1 + plane] += (1 - 2 * plane) * sign * basic[..., width + plane, None] / lengths
    return forces


def natural_forces(batch: Batch, forces: Array) -> Array:
    """The reverse of `end_forces`: the basic forces, and the moments on the chords."""
    start, end = np.moveaxis(
        forces - end_forces(batch, np.zeros((1, *batch.layout.carries.shape))), 2, 0
    )
    about_z = [start[..., -1], end[..., -1]]
    chords = [sum(about_z) - batch.lengths * start[..., 1]]
    if batch.layout.space.dimensions == 2:
        return np.stack([end[..., 0], *about_z, *chords], axis=-1)
    about_y = [start[..., 4], end[..., 4]]
    chords.append(sum(about_y) + batch.lengths * start[..., 2])
    return np.stack([end[..., 0], *about_z, *about_y, end[..., 3], *chords], axis=-1)


def natural_deformations(batch: Batch, displacements: Array, width: int) -> Array:
    """`(samples, members, width)`, from the nodes' displacements in their own axes."""
    at_ends = displacements[:, batch.layout.ends].reshape(
        len(displacements), len(batch.layout.ends), -1
    )
    return np.einsum("...bd,...d->...b", batch.natural_modes(width), at_ends)


def reactions(batch: Batch, basic: Array, factor: Array | float = 1.0) -> Array:
    """What supports and springs exert on the structure: `(samples, nodes, directions)`."""
    at_ends = np.einsum("...bd,...b->...d", batch.natural_modes(basic.shape[2]), basic)
    loads = _factored(lambda kind: loads_at_nodes(batch, kind), factor)
    held = batch.layout.supported | batch.layout.sprung
    return batch.in_global_axes((_at_nodes(batch, at_ends) - batch.in_node_axes(loads)) * held)


def at_each_node(batch: Batch, unknowns: Array) -> Array:
    """`(samples, unknowns)` as `(samples, nodes, directions)`, in global axes; else zero."""
    padded = np.vstack([unknowns.T, np.zeros(len(unknowns))])
    return batch.in_global_axes(np.moveaxis(padded[batch.layout.equations], -1, 0))


def outputs(
    batch: Batch, displacements: Array, basic: Array, factor: Array | float = 1.0
) -> dict[str, Array]:
    """The outputs at nodes and member ends, from nodal displacements and basic forces."""
    kinds = {output.kind for output in batch.structure.outputs}
    fields = {"displacement": displacements}
    if "reaction" in kinds:
        fields["reaction"] = reactions(batch, basic, factor)
    if "force" in kinds:
        fields["force"] = end_forces(batch, basic, factor)
    return pick_outputs(batch, fields)


def pick_outputs(batch: Batch, fields: dict[str, Array]) -> dict[str, Array]:
    """The outputs at nodes and member ends, out of whole arrays by kind of output."""
    values = {}
    for output in batch.structure.outputs:
        if output.members:
            continue
        place = fields[output.kind][:, output.index]
        if output.kind == "force":
            place = place[:, output.end]
        values[output.name] = output.sign * place[:, output.component] + np.zeros(batch.size)
    return values


def _factored(loads: Callable[[str], Array], factor: Array | float) -> Array:
    return loads("dead") + np.reshape(factor, (-1, 1, 1)) * loads("live")


def _at_nodes(batch: Batch, at_ends: Array) -> Array:
    shape = batch.layout.supported.shape
    places = batch.layout.ends[..., None] * shape[1] + np.arange(shape[1])
    return summed(at_ends, places, shape[0] * shape[1]).reshape(-1, *shape)
