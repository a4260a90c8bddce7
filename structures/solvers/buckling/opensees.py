"""The elastic critical factor by OpenSees, which has no buckling analysis of its own."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from femrel.model import Array, BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.state import State
from structures.frame.table import Flags, Indices
from structures.mechanics import member_results
from structures.mechanics.opensees_import import quiet_opensees
from structures.mechanics.opensees_mesh import FOR_DRAWING, counts_for_axial_forces
from structures.mechanics.opensees_model import OpenSeesModels
from structures.mechanics.opensees_statics import Slack, set_analysis
from structures.solvers.opensees import OpenSeesBase

# Of the factor: on the coarse mesh that sizes the fine one, and on that.
_ROUGH, _FINE = 0.1, 1e-10
# A frame that is stable with a member shortened by this many times its length never buckles.
_MOST_STRAIN = 100.0


class OpenSeesBuckling(OpenSeesBase):
    r"""The elastic critical factor by OpenSeesPy: `solver = "opensees"`.

    Finds by bisection the least :math:`\lambda` at which OpenSees can no longer factorise
    :math:`K + K_G(N_D + \lambda N_L)` by Cholesky's method. Members are cut into cubic elements
    with a consistent geometric stiffness, enough for an error below 0.1 %.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.
    """

    covers = FEATURES
    added_outputs = ("critical_factor",)

    def solve(self, batch: Batch) -> BatchResponse:
        factors = np.full(batch.size, np.nan)
        with quiet_opensees() as ops:
            first = self.statics.solve(ops, batch)
            for row in first.solved_rows():
                sample = batch.take(np.array([row]))
                factors[row] = _refined(ops, sample, first.idle_at(row), first.slack_at(row)).factor
        return member_results.response(
            batch, first.fields, first.reasons, {"critical_factor": factors}
        )

    def state(self, batch: Batch) -> State:
        with quiet_opensees() as ops:
            first = self.statics.solve(ops, batch, everything=True)
            state = first.state()
            search = _refined(ops, batch, first.idle, first.slack_at(0), least=FOR_DRAWING)
            if not 0 < search.factor < math.inf:
                return state
            mode = search.models.mesh.mode(search.factor, search.mode())
        return State(state.displacements, state.end_forces, modes=(mode,))


def _refined(ops: Any, sample: Batch, idle: Flags, slack: Slack, least: int = 1) -> _Bisection:
    """Two elements to a member overrate the factor, so its axial forces size a mesh safely."""
    inertia = np.minimum(sample.given("Iz"), sample.given("Iy"))[0]
    bends = np.isfinite(inertia) & (sample.layout.one_way <= 0) & sample.present[0]
    bends[list(slack)] = False
    rough = _Bisection(ops, sample, idle, slack, 1 + bends, _ROUGH)
    if math.isinf(rough.factor):
        return rough
    counts = counts_for_axial_forces(sample, rough.critical_tensions())
    counts = np.where(bends, np.maximum(counts, max(least, 2)), 1)
    return _Bisection(ops, sample, idle, slack, counts, _FINE)


class _Bisection:
    """The critical `factor` of one mesh: 0 if the dead loads alone buckle it."""

    def __init__(
        self, ops: Any, sample: Batch, idle: Flags, slack: Slack, counts: Indices, precision: float
    ) -> None:
        self._ops = ops
        self.models = models = OpenSeesModels(ops, sample, idle, counts, second_order=True)
        models.build_structure(0, slack)
        models.add_loads(1, "Constant", models.loads["dead"][0])
        models.add_loads(2, "Linear", models.loads["live"][0])
        set_analysis(ops, increment=0.0)
        self._dead, self._live = self._tensions(0.0), self._tensions(1.0)
        self._live -= self._dead
        self.factor = self._search(precision) if self._is_stable(0.0) else 0.0

    def critical_tensions(self) -> Array:
        """At both ends of each member."""
        tensions = self._dead + self.factor * self._live
        return self.models.mesh.at_member_ends(np.repeat(tensions[None, :, None], 2, axis=2))[0]

    def mode(self) -> Array:
        """So near the critical load, any small push moves the frame in its mode."""
        self._load(self.factor)
        before = self.models.displacements()
        pushes = np.random.default_rng(0).normal(size=before.shape)
        self.models.add_loads(3, "Constant", pushes * np.abs(self._live).max())
        self._ops.analyze(1)
        return self.models.displacements() - before

    def _search(self, precision: float) -> float:
        sample, members = self.models.batch, self.models.mesh.members
        strains = -self._live / (sample.property("E") * sample.property("A"))[0, members]
        if strains.max() <= 1e-9 * np.abs(strains).max():
            return math.inf
        low, high = 0.0, 1e-3 / strains.max()
        while self._is_stable(high):
            low, high = high, 4 * high
            if low * strains.max() > _MOST_STRAIN:
                return math.inf
        for _ in range(100):
            if high - low <= precision * high:
                break
            middle = (low + high) / 2
            low, high = (middle, high) if self._is_stable(middle) else (low, middle)
        return high if precision == _ROUGH else low

    def _load(self, factor: float) -> None:
        """One solution from rest, which is the first-order one."""
        # After a failed step, the old integrator's next one is NaN.
        self._ops.integrator("LoadControl", 0.0)
        self._ops.reset()
        self._ops.setTime(factor)
        self._ops.analyze(1)

    def _tensions(self, factor: float) -> Array:
        self._load(factor)
        return self.models.axial_forces(0)

    def _is_stable(self, factor: float) -> bool:
        self._load(factor)
        return not self._ops.analyze(1)
