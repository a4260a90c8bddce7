"""Progressive failure in OpenSees: lost members are removed from its model, one sample at a time.

OpenSees does not notice a mechanism, so that test stays with the rules, which use the geometry.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.geometry import turned
from structures.frame.statics import load_vector
from structures.mechanics.opensees_import import import_opensees
from structures.mechanics.opensees_model import OpenSeesModels
from structures.solvers.progressive.base import Job, ProgressiveSolver
from structures.solvers.progressive.basis import NO_MEMBER
from structures.solvers.progressive.damage import Damage
from structures.solvers.progressive.paths import UNSETTLED
from structures.solvers.progressive.rules import follow_events, follow_stages
from structures.solvers.progressive.self_stress import SelfStress


class OpenSeesProgressive(ProgressiveSolver):
    """The rules of `ProgressiveSolver`, with each elastic step solved by OpenSees.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.load("braced-panel").with_solver("opensees").check()["collapsed"]
    0.0
    """

    packages = ("openseespy", "numba")

    @property
    def batch_size(self) -> int:
        return min(super().batch_size, 512)

    def follow(self, job: Job) -> None:
        batch, shape, strengths, damage, options, paths = job
        truss = _OpenSeesTruss(batch, shape)
        follow = follow_stages if self.structure.rule == "together" else follow_events
        members, shapes = damage.members, damage.self_stress
        for row in np.flatnonzero(np.broadcast_to(~shape.is_mechanism, batch.size)).tolist():
            truss.begin(row)
            for key, values in strengths._asdict().items():
                members[key] = _at(values, row)
            shapes.chosen[0] = NO_MEMBER
            own = shapes._replace(rows=_at(shapes.rows, row))
            sample = Damage(members, paths.samples[row], damage.lost, own)
            try:
                follow(truss, sample, options, paths.members[row])
            except UnsolvedError:
                sample.path["ending"] = UNSETTLED


def _at(values: Any, row: int) -> Any:
    return values[min(row, len(values) - 1)]


class _OpenSeesTruss:
    """A batch's samples, one at a time, in the process's OpenSees model. Tags count from 1."""

    def __init__(self, batch: Batch, shape: SelfStress) -> None:
        layout = batch.layout
        self._ops = import_opensees()
        self._models = OpenSeesModels(self._ops, batch, np.zeros((1, layout.size), bool))
        self._arrays = shape.stretches, load_vector(batch, "dead"), load_vector(batch, "live")
        self._present, self._angles = batch.present, batch.angles
        equations = layout.equations[:, : layout.space.dimensions]
        self._nodes, self._dimensions = equations.shape
        # An unknown that tied nodes share is loaded and read at the first of them.
        numbers, places = np.unique(equations, return_index=True)
        self._places = places[numbers >= 0]

    def begin(self, row: int) -> None:
        self._row, self._turns = row, _at(self._angles, row)
        self._stretches, self._dead, self._live = (_at(values, row) for values in self._arrays)
        self._answers: dict[tuple[bytes, bytes], tuple[Array, Array]] = {}
        self._build()

    def respond(self, members: Any, lost: Any, dead: float, live: float) -> None:
        held = members["held"]
        load = dead * self._dead + live * self._live - held @ self._stretches
        question = lost.tobytes(), load.tobytes()
        if question not in self._answers:
            self._remove(set(lost.tolist()))
            self._answers[question] = self._solve(load, members["lost"].tolist())
        forces, members["stretch_rate"] = self._answers[question]
        members["force_rate"] = forces + held

    def _build(self) -> None:
        ops = self._ops
        self._models.build(self._row)
        self._removed = set(np.flatnonzero(~_at(self._present, self._row)).tolist())
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("BandSPD")
        ops.algorithm("Linear")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")

    def _remove(self, lost: set[int]) -> None:
        if not self._removed <= lost:
            self._build()
        for member in sorted(lost - self._removed):
            self._ops.remove("element", member + 1)
        self._removed = lost

    def _solve(self, load: Array, is_lost: list[bool]) -> tuple[Array, Array]:
        if not load.any():
            return np.zeros(len(is_lost)), np.zeros(len(is_lost))
        ops = self._ops
        ops.remove("loadPattern", 1)
        ops.reset()
        ops.pattern("Plain", 1, 1)
        at_nodes = np.zeros((self._nodes, self._dimensions))
        at_nodes.flat[self._places] = load
        for tag, forces in enumerate(self._turned(at_nodes, 1).tolist(), 1):
            if any(forces):
                ops.load(tag, *forces)
        if ops.analyze(1):
            raise UnsolvedError("OpenSees could not solve the damaged truss")
        forces = [0.0 if lost else ops.basicForce(tag)[0] for tag, lost in enumerate(is_lost, 1)]
        moved = np.array([ops.nodeDisp(tag) for tag in range(1, self._nodes + 1)])
        return np.array(forces), self._stretches @ self._turned(moved, -1).flat[self._places]

    def _turned(self, vectors: Array, sense: int) -> Array:
        """From the axes of inclined supports to the global ones, or back."""
        if not self._turns.any():
            return vectors
        return turned(np.pad(vectors, ((0, 0), (0, 1))), sense * self._turns)[:, :2]
