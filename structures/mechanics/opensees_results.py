"""Reads displacements, end forces and reactions out of OpenSees, sample by sample."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch, summed
from structures.frame.layout import Layout
from structures.mechanics.opensees_model import OpenSeesModels


class Wanted:
    """The joints and members to read: `everything`, or what the outputs and reactions need."""

    def __init__(self, layout: Layout, *, everything: bool = False) -> None:
        nodes = np.array(layout.sprung.any(axis=1) | everything)
        members = np.array(layout.supported[layout.ends].any(axis=(1, 2)) | everything)
        for output in layout.structure.outputs:
            if output.members:
                members[list(output.members)] = nodes[layout.ends[list(output.members)]] = True
            elif output.kind != "reaction":
                (members if output.kind == "force" else nodes)[output.index] = True
        self.nodes: list[int] = np.flatnonzero(nodes).tolist()
        self.members: list[int] = np.flatnonzero(members).tolist()


class Results:
    """What has been read for the samples of a batch. What was not read is zero."""

    def __init__(self, batch: Batch, wanted: Wanted) -> None:
        self._batch, self._wanted = batch, wanted
        self._rows: list[int] = []
        self._moves: list[list[float]] = []
        self._forces: list[list[float]] = []

    def read(self, models: OpenSeesModels, row: int) -> None:
        """The model's current state, as that sample's."""
        force, width, present = models.ops.eleForce, models.width, models.present[row]
        self._rows.append(row)
        self._moves += [models.ops.nodeDisp(node + 1) for node in self._wanted.nodes]
        for member in self._wanted.members:
            ends, last = (
                force(member + 1) if present[member] else [0.0] * 2 * width,
                models.mesh.last[member],
            )
            if last != member and present[member]:
                ends[width:] = force(last + 1)[width:]
            self._forces.append(ends)

    def _filled(self, read: list[list[float]], *shape: int) -> Array:
        """By sample, with zeros for the rotations of a model that has none."""
        values = np.zeros((self._batch.size, *shape, self._batch.layout.supported.shape[1]))
        if read:
            found = np.reshape(read, (len(self._rows), *shape, -1))
            values[self._rows, ..., : found.shape[-1]] = found
        return values

    def fields(self, end_loads: Array, node_loads: Array) -> dict[str, Array]:
        """Whole arrays by kind of output.

        `end_loads` is what the model was given at the members' ends in place of their own loads,
        in their axes, and `node_loads` what acts on the joints themselves.
        """
        batch, layout, members = self._batch, self._batch.layout, self._wanted.members
        joints, width = layout.supported.shape
        moves = np.zeros((batch.size, joints, width))
        moves[:, self._wanted.nodes] = self._filled(self._moves, len(self._wanted.nodes))
        axes, forces = batch.axes[:, members, None], np.zeros((batch.size, *end_loads.shape[1:]))
        read = geometry.in_axes(axes, self._filled(self._forces, len(members), 2))
        forces[:, members] = read - end_loads[:, members]
        on_members = geometry.in_axes(np.swapaxes(axes, -1, -2), forces[:, members])
        slots = layout.ends[members, :, None] * width + np.arange(width)
        unbalanced = (
            summed(on_members, slots, joints * width).reshape(-1, joints, width) - node_loads
        )
        reactions = batch.in_node_axes(unbalanced) * layout.supported
        if layout.sprung.any():
            reactions -= batch.ground_springs * batch.in_node_axes(moves)
        return {
            "displacement": moves,
            "reaction": batch.in_global_axes(reactions),
            "force": forces,
        }
