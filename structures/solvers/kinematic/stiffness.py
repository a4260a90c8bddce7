"""Whether a frame, less its absent members, still stands as a structure."""

from __future__ import annotations

import numpy as np

from femrel.errors import InputError
from femrel.model import BatchResponse
from structures.frame.batch import Batch, summed
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.mechanics.kinematics import Kinematics
from structures.solvers.base import Solver


class KinematicSolver(Solver):
    """`stable` is 1 if the equilibrium matrix has full rank and no node has lost every member.

    Springs count as supports, and semi-rigid ends as rigid ones.
    """

    # Whether a one-way bar holds depends on the loads, which play no part here.
    covers = FEATURES - {"one-way bars", "results along members"}
    added_outputs = ("stable",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        if self.structure.outputs:
            raise InputError("a kinematic analysis has only the output 'stable'", "outputs")
        self._kinematics = Kinematics(layout)

    def solve(self, batch: Batch) -> BatchResponse:
        ends = self.layout.ends
        joined = summed(np.repeat(batch.present, 2, axis=1), ends, len(self.structure.nodes))
        attached = joined[:, np.unique(ends)].all(axis=1)
        stable = attached & (self._kinematics.free_equations(batch) < 0)
        return BatchResponse({"stable": stable.astype(float)})

    def state(self, batch: Batch) -> State:
        raise InputError("a kinematic analysis finds no displacements or forces")
