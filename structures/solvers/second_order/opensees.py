"""Second-order elastic analysis by OpenSees."""

from __future__ import annotations

from typing import Any

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.mechanics import member_results
from structures.mechanics.opensees_import import quiet_opensees
from structures.mechanics.opensees_loads import at_nodes
from structures.mechanics.opensees_mesh import Mesh, counts_for_axial_forces
from structures.mechanics.opensees_model import OpenSeesModels
from structures.mechanics.opensees_results import Results, Wanted
from structures.mechanics.opensees_statics import Slack, Solution, find_slack, set_analysis
from structures.mechanics.stability import Stability
from structures.solvers.opensees import OpenSeesBase

_CONVERGED, _MOST_ITERATIONS = 1e-8, 300
# Cubic pieces follow half a sine wave to 1e-4.
_FOR_A_BOW = 8


class _Unstable(Exception):
    """No stable equilibrium was found."""


class OpenSeesSecondOrder(OpenSeesBase):
    r"""Second-order elastic analysis by OpenSeesPy: `solver = "opensees"`.

    Solves :math:`(K + K_G(N)) u = f - K_G(N) u_0` until the axial forces :math:`N` settle, where
    :math:`u_0` is the members' bow. Members are cut into cubic elements with a consistent
    geometric stiffness, as many as their axial forces call for.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.
    """

    covers = FEATURES
    added_outputs = ("buckling_ratio",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._stability = Stability(layout)
        self._wanted = Wanted(layout, everything=True)

    def solve(self, batch: Batch) -> BatchResponse:
        fields, ratios, reasons = self._analyse(batch)
        added = {"buckling_ratio": ratios}
        return member_results.response(batch, fields, reasons, added, second_order=True)

    def state(self, batch: Batch) -> State:
        fields, ratios, reasons = self._analyse(batch)
        if reasons or ratios[0] >= 1:
            raise UnsolvedError(
                reasons.get(0, "the frame buckles, so it has no stable equilibrium")
            )
        return State(fields["displacement"][0], fields["force"][0], is_second_order=True)

    def _analyse(self, batch: Batch) -> tuple[dict[str, Array], Array, dict[int, str]]:
        ratios = self._stability.ratio(batch) + np.zeros(batch.size)
        with quiet_opensees() as ops:
            first = self.statics.solve(ops, batch, everything=True)
            fields = {kind: np.full(values.shape, np.nan) for kind, values in first.fields.items()}
            reasons = dict(first.reasons)
            for row in (row for row in first.solved_rows() if ratios[row] < 1):
                try:
                    for kind, values in self._deformed(ops, batch, first, row).items():
                        fields[kind][row] = values[0]
                except _Unstable:
                    ratios[row] = 1 + 1e-9
                except UnsolvedError as error:
                    reasons[row] = str(error)
        return fields, ratios, reasons

    def _deformed(self, ops: Any, batch: Batch, first: Solution, row: int) -> dict[str, Array]:
        sample = batch.take(np.array([row]))
        counts = counts_for_axial_forces(sample, first.fields["force"][row, ..., 0] * [-1.0, 1.0])
        counts = np.maximum(counts, _FOR_A_BOW * (sample.given("bow")[0] != 0))
        models = OpenSeesModels(ops, sample, first.idle_at(row), counts, second_order=True)
        of_bows = np.zeros(models.end_loads["dead"].shape)

        def analyse(_: int, slack: Slack) -> None:
            models.build(0, slack)
            of_bows[:] = _equilibrate(models)

        if self.layout.one_way.any():
            find_slack(models, 0, analyse, first.slack_at(row))
        else:
            analyse(0, frozenset())
        results = Results(sample, self._wanted)
        results.read(models, 0)
        return results.fields(
            models.mesh.at_member_ends(sum(models.end_loads.values(), of_bows)),
            sample.nodal_loads("dead") + sample.nodal_loads("live"),
        )


def _equilibrate(models: OpenSeesModels) -> Array:
    """Returns the loads on the elements' ends that stand for the bows."""
    ops, for_unit_tension = models.ops, _bow_loads(models.mesh)
    set_analysis(ops)
    applied, moves = np.zeros(for_unit_tension.shape), 0.0 * models.displacements()
    for iteration in range(_MOST_ITERATIONS):
        if ops.analyze(1):
            raise _Unstable
        before, moves = moves, models.displacements()
        if iteration and np.abs(moves - before).max() <= _CONVERGED * np.abs(moves).max():
            return applied
        if for_unit_tension.any():
            due = models.axial_forces(0)[:, None, None] * for_unit_tension
            models.add_loads(2 + iteration, "Constant", at_nodes(models.mesh, due - applied)[0])
            applied = due
    raise _Unstable


def _bow_loads(mesh: Mesh) -> Array:
    """Minus a unit tension's geometric stiffness times the bow: `(1, elements, 2, directions)`."""
    batch = mesh.batch
    bows, spans = (values[:, mesh.members, None] for values in (batch.given("bow"), batch.lengths))
    lengths = np.diff(mesh.stations) * spans
    chord = np.diff(bows * np.sin(np.pi * mesh.stations)) / lengths
    slopes = bows * np.pi / spans * np.cos(np.pi * mesh.stations) - chord
    moments = lengths * (4 * slopes - slopes[..., ::-1]) / 30
    loads = np.zeros((*moments.shape, len(batch.layout.space.directions)))
    loads[..., 1] = (moments.sum(axis=2, keepdims=True) / lengths - chord) * [1.0, -1.0]
    loads[..., -1] = moments
    return -loads
