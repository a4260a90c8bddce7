"""Linear analysis by OpenSees, one sample at a time.

OpenSees reports success for a mechanism, with huge displacements. So the shape is checked first,
and afterwards that the reactions balance the loads.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.description import SPACE
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.mechanics.banded import ILL_CONDITIONED
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.opensees_import import import_opensees
from structures.mechanics.opensees_model import OpenSeesModels
from structures.solvers.base import Solver

_LARGEST_BATCH = 1024
_BALANCED = 1e-6


class OpenSeesSolver(Solver):
    packages = ("openseespy",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._kinematics = Kinematics(layout)
        self._supports = np.flatnonzero(layout.supported.any(axis=1)).tolist()

    @property
    def batch_size(self) -> int:
        return min(_LARGEST_BATCH, super().batch_size)

    def prepare(self) -> None:
        import_opensees()

    def solve(self, batch: Batch) -> BatchResponse:
        outputs = self.structure.outputs
        nodes = {output.index for output in outputs if output.kind == "displacement"}
        members = {output.index for output in outputs if output.kind == "force"}
        fields, reasons = self._analyse(batch, nodes, members)
        values = statics.pick_outputs(batch, fields)
        for column in values.values():
            column[list(reasons)] = np.nan
        return BatchResponse(values, reasons=reasons)

    def state(self, batch: Batch) -> State:
        nodes, members = range(len(self.structure.nodes)), range(len(self.structure.members))
        fields, reasons = self._analyse(batch, nodes, members)
        if reasons:
            raise UnsolvedError(reasons[0])
        return State(fields["displacement"][0], fields["force"][0])

    def _analyse(
        self, batch: Batch, nodes: Iterable[int], members: Iterable[int]
    ) -> tuple[dict[str, Array], dict[int, str]]:
        """Whole arrays by kind of output, filled in for the given nodes and members."""
        ops, kinematics = import_opensees(), self._kinematics
        idle = kinematics.idle(batch)[kinematics.terms.columns_of].T
        models = OpenSeesModels(ops, batch, idle)
        moves, reactions = np.zeros((2, batch.size, *self.layout.supported.shape))
        forces = np.zeros((batch.size, len(self.layout.ends), 2, moves.shape[2]))
        reasons, width = kinematics.mechanisms(batch), models.width
        # The banded solver ends the process on a model that has no unknowns.
        system = "UmfPack" if idle.all(axis=1).any() else "BandSPD"
        for row in np.delete(np.arange(batch.size), list(reasons)).tolist():
            models.build(row)
            if not _solved(ops, system):
                reasons[row] = ILL_CONDITIONED
                continue
            for node in nodes:
                moves[row, node, :width] = ops.nodeDisp(node + 1)
            for node in self._supports:
                reactions[row, node, :width] = ops.nodeReaction(node + 1)
            _read_forces(ops, models, row, members, forces[row])
        ops.wipe()
        if members:
            unstressed = np.zeros((1, *self.layout.carries.shape))
            forces += statics.end_forces(batch, unstressed) * models.is_bar[:, None, None]
        reactions *= self.layout.supported
        reasons = self._unbalanced(batch, reactions) | reasons
        return {"displacement": moves, "reaction": reactions, "force": forces}, reasons

    def _unbalanced(self, batch: Batch, reactions: Array) -> dict[int, str]:
        loads = statics.loads_at_nodes(batch, "dead") + statics.loads_at_nodes(batch, "live")
        scale = np.abs(_about_centre(batch, loads)).sum(axis=(1, 2))
        excess = np.abs(_about_centre(batch, loads + reactions).sum(axis=1))
        # A tie between nodes that are out of line takes a moment that no support sees.
        checked = excess[:, :3] if self.structure.ties else excess
        unbalanced = np.flatnonzero(~(checked.sum(axis=1) <= _BALANCED * scale))
        return dict.fromkeys(unbalanced.tolist(), ILL_CONDITIONED)


def _about_centre(batch: Batch, loads: Array) -> Array:
    """Each node's three forces, then their moments about the centre, over the frame's radius."""
    space = batch.layout.space
    arms = batch.coordinates - batch.coordinates.mean(axis=1, keepdims=True)
    arms = np.pad(arms, ((0, 0), (0, 0), (0, 3 - space.dimensions)))
    full = np.zeros((max(len(loads), len(arms)), loads.shape[1], 6))
    full[..., [SPACE.directions.index(direction) for direction in space.directions]] = loads
    full[..., 3:] += np.cross(arms, full[..., :3])
    full[..., 3:] /= np.abs(arms).max(axis=(1, 2), keepdims=True)
    return full


def _solved(ops: Any, system: str) -> bool:
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system(system)
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    failed = ops.analyze(1)
    ops.reactions()
    return not failed


def _read_forces(
    ops: Any, models: OpenSeesModels, row: int, members: Iterable[int], forces: Array
) -> None:
    present = models.present[row]
    for member in members:
        if present[member] and models.is_bar[member]:
            tension = ops.basicForce(member + 1)[0]
            forces[member, :, 0] = -tension, tension
        elif present[member]:
            forces[member].flat = ops.eleResponse(member + 1, "localForce")
