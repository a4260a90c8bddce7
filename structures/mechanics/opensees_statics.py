"""First-order statics by OpenSees, one sample at a time.

OpenSees reports success for a mechanism, with huge displacements. So the shape is checked first,
and afterwards that the reactions balance the loads.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.errors import UnsolvedError, listed
from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.description import SPACE
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.frame.table import Flags
from structures.mechanics.banded import ILL_CONDITIONED
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.opensees_model import OpenSeesModels
from structures.mechanics.opensees_results import Results, Wanted

Slack = frozenset[int]

_BALANCED = 1e-6
# A slack bar that carries this share of the largest force is all that holds a mechanism.
_NEGLIGIBLE = 1e-6
_FULL_EXCHANGES, _MOST_EXCHANGES = 8, 500


@dataclass(frozen=True)
class Solution:
    """Whole arrays by kind of output, why samples are unsolved, and each one's slack members.

    `idle` is `(samples, unknowns)`: the rotations that were held.
    """

    fields: dict[str, Array]
    reasons: dict[int, str]
    slack: dict[int, Slack]
    idle: Flags

    def solved_rows(self) -> list[int]:
        return [row for row in range(len(self.fields["force"])) if row not in self.reasons]

    def idle_at(self, row: int) -> Flags:
        return self.idle[[row % len(self.idle)]]

    def slack_at(self, row: int) -> Slack:
        return self.slack.get(row, frozenset())

    def state(self) -> State:
        """Of a batch of one."""
        if self.reasons:
            raise UnsolvedError(self.reasons[0])
        return State(self.fields["displacement"][0], self.fields["force"][0])


class OpenSeesStatics:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._kinematics = Kinematics(layout)
        self._needed = Wanted(layout)

    def check(self, batch: Batch) -> tuple[Flags, dict[int, str]]:
        """The rotations to hold, and the samples that are mechanisms."""
        kinematics = self._kinematics
        return kinematics.idle(batch)[kinematics.terms.columns_of].T, kinematics.mechanisms(batch)

    def solve(self, ops: Any, batch: Batch, *, everything: bool = False) -> Solution:
        idle, reasons = self.check(batch)
        models = OpenSeesModels(ops, batch, idle)
        results = Results(
            batch, Wanted(self.layout, everything=True) if everything else self._needed
        )
        steps, slack = 2 if models.mesh.links else 1, {}
        has_one_way = self.layout.one_way.any()

        def analyse(row: int, slack: Slack) -> None:
            models.build(row, slack)
            set_analysis(ops)
            if ops.analyze(steps):
                raise UnsolvedError(ILL_CONDITIONED)

        for row in np.delete(np.arange(batch.size), list(reasons)).tolist():
            try:
                if has_one_way:
                    slack[row] = find_slack(models, row, analyse)
                else:
                    analyse(row, frozenset())
                results.read(models, row)
            except UnsolvedError as error:
                reasons[row] = str(error)
        ops.wipe()
        fields = results.fields(
            models.mesh.at_member_ends(models.end_loads["dead"] + models.end_loads["live"]),
            batch.nodal_loads("dead") + batch.nodal_loads("live"),
        )
        return Solution(fields, _unbalanced(batch, fields["reaction"]) | reasons, slack, idle)


def set_analysis(ops: Any, *, increment: float = 1.0) -> None:
    """Each step solves once with the current tangent, which must be positive definite."""
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", increment)
    ops.analysis("Static")


def find_slack(
    models: OpenSeesModels,
    row: int,
    analyse: Callable[[int, Slack], None],
    slack: Slack = frozenset(),
) -> Slack:
    """Analyse until the slack one-way bars are just those strained the wrong way.

    Exchanging all wrong bars at once may cycle. Exchanging the first alone cannot (Murty's rule).
    """
    layout = models.batch.layout
    senses = layout.one_way * np.array(models.present[row])
    for exchange in range(_MOST_EXCHANGES):
        analyse(row, slack)
        forces = models.axial_forces(row)[: len(senses)]
        largest = np.abs(forces).max()
        pulls = (senses * forces).tolist()
        wrong = [
            bar
            for bar, pull in enumerate(pulls)
            if (pull > 0 if bar in slack else pull < -1e-12 * largest)
        ]
        if not wrong:
            break
        slack = slack ^ frozenset(wrong if exchange < _FULL_EXCHANGES else wrong[:1])
    else:
        raise UnsolvedError("the one-way bars do not settle into a state")
    negligible = _NEGLIGIBLE * max(largest, _restraint(models.batch.take(np.array([row]))).item())
    members = layout.structure.members
    if names := [members[bar].name for bar in sorted(slack) if -pulls[bar] > negligible]:
        raise UnsolvedError(
            f"the structure is a mechanism once these bars are slack: {listed(names)}"
        )
    return slack


def _restraint(batch: Batch) -> Array:
    """The size of the forces that temperatures and settlements could cause, for each sample."""
    if not (batch.structure.temperatures or batch.structure.settlements):
        return np.zeros(1)
    strains = np.abs(
        batch.given("alpha") * (batch.temperatures("dead") + batch.temperatures("live"))
    )
    moves = np.abs(batch.settlements("dead") + batch.settlements("live")).max(axis=(1, 2))
    strains = strains + moves[:, None] / batch.lengths
    return (batch.property("E") * batch.property("A") * strains).max(axis=1)


def _unbalanced(batch: Batch, reactions: Array) -> dict[int, str]:
    loads = statics.loads_at_nodes(batch, "dead") + statics.loads_at_nodes(batch, "live")
    scale = np.abs(_about_centre(batch, loads)).sum(axis=(1, 2)) + _restraint(batch)
    excess = np.abs(_about_centre(batch, loads + reactions).sum(axis=1))
    # A tie between nodes that are out of line takes a moment that no support sees.
    checked = excess[:, :3] if batch.structure.ties else excess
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
