"""An answer in the frame's own terms: outputs, end forces, the mechanism and its hinges."""

from __future__ import annotations

import numpy as np

from femrel.model import Array, Labels
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.state import Hinge, State
from structures.mechanics.member_results import span_outputs
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer
from structures.solvers.collapse.kernel.certificate import LEAST_FLOW
from structures.solvers.collapse.program import Program


def outputs(program: Program, states: Array) -> tuple[dict[str, Array], dict[str, Labels]]:
    """The load factor and the forces asked for, which are all infinite where nothing collapses,
    and the members that govern the extremes."""
    values, labels = {"load_factor": states[:, LIVE]}, dict[str, Labels]()
    if wanted := program.batch.structure.outputs:
        batch, basic = _at_collapse(program, states), program.basic_forces(states)
        values |= statics.outputs(batch, basic, basic)
        if any(output.members for output in wanted):
            along, labels = span_outputs(batch, statics.end_forces(batch, basic))
            values |= along
    endless = states[:, STRENGTH] == 0
    return {name: np.where(endless, np.inf, value) for name, value in values.items()}, labels


def end_forces(program: Program, states: Array) -> Array:
    return statics.end_forces(_at_collapse(program, states), program.basic_forces(states))


def _at_collapse(program: Program, states: Array) -> Batch:
    return program.batch.factored(dead=states[:, DEAD], live=states[:, LIVE])


def collapse_state(program: Program, answer: Answer) -> State:
    """The forces and the mechanism of a batch of one. Without a collapse, both are zero."""
    batch, collapses = program.batch, answer.state[STRENGTH]
    # The equations' multipliers are opposite to the velocities.
    velocities = -answer.weights[None, : batch.layout.size] / program.equation_units
    return State(
        displacements=statics.at_each_node(batch, velocities)[0] * collapses,
        end_forces=end_forces(program, answer.state[None] * collapses)[0],
        is_mechanism=True,
        load_factor=float(answer.state[LIVE]) if collapses else np.inf,
        hinges=_hinges(program, answer),
        dead_factor=float(answer.state[DEAD]) if collapses else 1.0,
    )


def _hinges(program: Program, answer: Answer) -> tuple[Hinge, ...]:
    limits, batch = program.limits, program.batch
    yields = (answer.flow > LEAST_FLOW * answer.flow.sum()) & (program.matrix.sites >= 0)
    constraints = np.flatnonzero(yields)
    places = np.concatenate([np.zeros(limits.count), answer.places])[constraints]
    terms, fractions = program.locate(constraints, places, 0)
    members = limits.members[limits.check_of(constraints)]
    kinks = answer.flow[constraints, None] * terms[:, :3] * [0.0, -1.0, 1.0]
    hinges = []
    for member, at, (axial, *moments, torque) in zip(
        members.tolist(), fractions, terms, strict=True
    ):
        if not any(moments):
            kind = "torsion" if torque else "tension" if axial > 0 else "compression"
            hinges.append(Hinge(member, 0.5, kind))
        elif 0 < at < 1:
            arms = np.minimum(at, fractions) * (1 - np.maximum(at, fractions)) * (members == member)
            local = arms @ kinks * batch.lengths[0, member] / program.length
            offset = local[: batch.layout.space.dimensions] @ batch.axes[0, member]
            hinges.append(Hinge(member, float(at), offset=tuple(offset.tolist())))
        else:
            hinges.append(Hinge(member, float(at)))
    return tuple(dict.fromkeys(hinges))
