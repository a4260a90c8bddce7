"""An answer in the frame's own terms: outputs, end forces, the mechanism and its hinges."""

from __future__ import annotations

import numpy as np

from femrel.model import Array
from structures.frame import statics
from structures.frame.state import Hinge, State
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer
from structures.solvers.collapse.kernel.certificate import LEAST_FLOW
from structures.solvers.collapse.program import Program


def outputs(program: Program, states: Array) -> dict[str, Array]:
    """The load factor and the forces asked for. All are infinite where nothing collapses."""
    values = {"load_factor": states[:, LIVE]}
    if program.batch.structure.outputs:
        basic, factor, share = _per_dead_load(program, states)
        forces = statics.outputs(program.batch, basic, basic, factor)
        values |= {name: force * share for name, force in forces.items()}
    endless = states[:, STRENGTH] == 0
    return {name: np.where(endless, np.inf, value) for name, value in values.items()}


def _per_dead_load(program: Program, states: Array) -> tuple[Array, Array, Array]:
    """The basic forces and live factor scaled to the whole dead load, and the share carried."""
    share = np.maximum(states[:, DEAD], 1e-100)
    scaled = states / share[:, None]
    return program.basic_forces(scaled), scaled[:, LIVE], share


def collapse_state(program: Program, answer: Answer) -> State:
    """The forces and the mechanism of a batch of one. Without a collapse, both are zero."""
    batch = program.batch
    basic, factor, share = _per_dead_load(program, answer.state[None] * answer.state[STRENGTH])
    # The equations' multipliers are opposite to the velocities.
    velocities = -answer.weights[None, : batch.layout.size] / program.equation_units
    yielding = np.flatnonzero(answer.flow > LEAST_FLOW * answer.flow.sum()).tolist()
    hinges = [_hinge(program, answer, c) for c in yielding if program.matrix.sites[c] >= 0]
    return State(
        displacements=statics.at_each_node(batch, velocities)[0] * answer.state[STRENGTH],
        end_forces=statics.end_forces(batch, basic, factor)[0] * share,
        is_mechanism=True,
        load_factor=float(answer.state[LIVE]) if answer.state[STRENGTH] else np.inf,
        hinges=tuple(hinges),
    )


def _hinge(program: Program, answer: Answer, constraint: int) -> Hinge:
    limits, batch = program.limits, program.batch
    inside = constraint >= limits.count
    face, place = limits.locate(
        constraint, answer.places[constraint - limits.count] if inside else 0
    )
    terms, _ = program.scaled_face(face)
    if not face.bends:
        axial = "tension" if terms.get("N", 0) > 0 else "compression"
        return Hinge(face.member, 0.5, "torsion" if "T" in terms else axial)
    if not inside:
        return Hinge(face.member, float(place))
    size = batch.layout.space.dimensions
    kink = np.array([0.0, -terms.get("Mz", 0.0), terms.get("My", 0.0)])[:size]
    arm = place * (1 - place) * batch.lengths[0, face.member] / program.length
    offset = answer.flow[constraint] * arm * kink @ batch.axes[0, face.member]
    return Hinge(face.member, float(place), offset=tuple(offset.tolist()))
