"""From followed paths to a frame's outputs, and to the states that are drawn."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from femrel.model import Array, Labels
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.state import Hinge, State
from structures.mechanics.member_results import span_outputs
from structures.solvers.progressive.damage import Damage
from structures.solvers.progressive.paths import COLLAPSES, Paths
from structures.solvers.progressive.self_stress import SelfStress, times


def outputs(
    batch: Batch, shape: SelfStress, paths: Paths, added: Iterable[str]
) -> tuple[dict[str, Array], dict[str, Labels]]:
    """The outputs, and the members that govern the extremes."""
    samples, members = paths
    found = {
        "failed_members": samples["failed"],
        "collapsed": samples["ending"] == COLLAPSES,
        "first_failure": samples["first_failure"],
        "load_factor": samples["load_factor"],
    }
    values = {name: found[name] for name in added}
    if not batch.structure.outputs:
        return values, {}
    moved, basic = _moved(batch, shape, members["stretch"]), _basic(batch, members["force"])
    batch = _carrying(batch, paths).factored(live=samples["live"])
    values |= statics.outputs(batch, moved, basic)
    if not any(output.members for output in batch.structure.outputs):
        return values, {}
    along, labels = span_outputs(batch, statics.end_forces(batch, basic), moved)
    return values | along, labels


def state(batch: Batch, shape: SelfStress, paths: Paths, damage: Damage) -> State:
    """For a batch of one that was followed to collapse; `damage` is as that left it."""
    batch, path = _carrying(batch, paths), paths.samples[0]
    loaded = _state(batch, shape, paths.members[0], paths.members["stretch"], path["live"])
    loaded = replace(loaded, dead_factor=float(path["dead"]))
    if not np.isfinite(path["load_factor"]):
        return loaded
    collapse = _state(batch, shape, damage.members, _mechanism(shape, damage), path["load_factor"])
    collapse = replace(collapse, is_mechanism=True, dead_factor=loaded.dead_factor)
    return replace(loaded, collapse=collapse)


def _state(
    batch: Batch, shape: SelfStress, members: np.ndarray, stretch: Array, factor: float
) -> State:
    stage = members["stage"]
    failed = sorted(np.flatnonzero(stage).tolist(), key=lambda index: abs(stage[index]))
    return State(
        displacements=_moved(batch, shape, stretch)[0],
        end_forces=statics.end_forces(batch, _basic(batch, members["force"][None]), factor)[0],
        load_factor=float(factor),
        hinges=tuple(Hinge(i, 0.5, "tension" if stage[i] > 0 else "compression") for i in failed),
        failed=tuple(failed),
    )


def _mechanism(shape: SelfStress, damage: Damage) -> Array:
    """Stretches that fit together and leave the members that are not lost as they are."""
    lost = damage.lost[: damage.path["lost"] + 1]
    stretch = np.zeros((1, len(damage.members)))
    stretch[0, lost] = np.linalg.svd(shape.self_stress[0, lost])[0][:, -1]
    backwards = stretch[0, lost[-1]] * damage.members["failing"][lost[-1]] < 0
    return -stretch if backwards else stretch


def _moved(batch: Batch, shape: SelfStress, stretch: Array) -> Array:
    return statics.at_each_node(batch, times(np.ascontiguousarray(stretch), shape.inverse.mT))


def _basic(batch: Batch, forces: Array) -> Array:
    basic = np.zeros((*forces.shape, len(batch.layout.space.basic_forces)))
    basic[..., 0] = forces
    return basic


def _carrying(batch: Batch, paths: Paths) -> Batch:
    shares = paths.samples["dead"]
    return batch if (shares == 1).all() else batch.factored(dead=shares)
