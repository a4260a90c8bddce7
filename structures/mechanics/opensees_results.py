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
        nodes = layout.sprung.any(axis=1) | everything
        members = layout.supported.any(axis=1)[layout.ends].any(axis=1) | everything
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
        joints, width = batch.layout.supported.shape
        self._moves = np.zeros((batch.size, joints, width))
        self._forces = np.zeros((batch.size, len(batch.layout.ends), 2, width))

    def read(self, models: OpenSeesModels, row: int, into: int) -> None:
        """The current state of the model's sample `row`, as this batch's sample `into`."""
        ops, width, present = models.ops, models.width, models.present[row]
        nodes, members, last = self._wanted.nodes, self._wanted.members, models.mesh.last
        if nodes:
            self._moves[into, nodes, :width] = [ops.nodeDisp(node + 1) for node in nodes]
        forces = [ops.eleForce(m + 1) if present[m] else [0.0] * (2 * width) for m in members]
        if len(models.mesh.members) > len(last):
            for ends, member in zip(forces, members, strict=True):
                if present[member] and last[member] != member:
                    ends[width:] = ops.eleForce(last[member] + 1)[width:]
        self._forces[into, members, :, :width] = np.reshape(forces, (-1, 2, width))

    def fields(self, end_loads: Array, node_loads: Array) -> dict[str, Array]:
        """Whole arrays by kind of output.

        `end_loads` is what the model was given at the members' ends in place of their own loads,
        in their axes, and `node_loads` what acts on the joints themselves.
        """
        batch, layout, members = self._batch, self._batch.layout, self._wanted.members
        axes, forces = batch.axes[:, members, None], np.zeros(self._forces.shape)
        forces[:, members] = (
            geometry.in_axes(axes, self._forces[:, members]) - end_loads[:, members]
        )
        joints, width = layout.supported.shape
        on_members = geometry.in_axes(np.swapaxes(axes, -1, -2), forces[:, members])
        slots = layout.ends[members, :, None] * width + np.arange(width)
        unbalanced = (
            summed(on_members, slots, joints * width).reshape(-1, joints, width) - node_loads
        )
        reactions = batch.in_node_axes(unbalanced) * layout.supported
        if layout.sprung.any():
            reactions -= batch.ground_springs * batch.in_node_axes(self._moves)
        return {
            "displacement": self._moves,
            "reaction": batch.in_global_axes(reactions),
            "force": forces,
        }
