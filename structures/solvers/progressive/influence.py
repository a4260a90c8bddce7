"""The response of a damaged truss from that of the intact one, and the compiled batch loop.

Losing a member changes the forces only by a state of self-stress. Those states are found once
for a geometry and stiffness, so no sample assembles or factors anything: it solves one
equation for each member that it has lost.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from femrel.model import Array
from structures.solvers.progressive.basis import (
    NO_MEMBER,
    Basis,
    add_multiple,
    dot,
    solve_lower,
    solve_transposed,
    span,
)
from structures.solvers.progressive.compiled import compilable, compiled
from structures.solvers.progressive.damage import Damage
from structures.solvers.progressive.paths import Options, Paths, Strengths
from structures.solvers.progressive.rules import follow_events, follow_stages, respond


class Intact(NamedTuple):
    """`[sample, member]`, with a sample axis of length 1 where all samples agree."""

    dead: Array  # member forces
    live: Array
    flexibility: Array


@overload(respond, jit_options={"_nrt": False, "error_model": "numpy"}, strict=False)
def _respond(truss: Any, members: Any, lost: Any, count: Any, dead: Any, live: Any) -> Callable:
    return _add_self_stress


def _add_self_stress(
    truss: Basis, members: Any, lost: Any, count: int, dead: float, live: float
) -> None:
    """To the intact forces, add the self-stress of least energy that gives the held forces.

    The rows of `truss` are states of self-stress, orthonormal in complementary energy.
    """
    for member in members:
        member.force_rate = dead * member.intact_dead + live * member.intact_live
    # Lost members are independent here, which leaves the last rows of the basis spare.
    by_lost, by_state = truss.lower[-1], truss.unit[-1]
    if count:
        span(truss, lost, count)
        for place in range(count):
            by_lost[place] = members[lost[place]].held - members[lost[place]].force_rate
        solve_lower(truss.lower, by_lost, count)
        for state in range(len(by_state)):
            by_state[state] = 0.0
        for place in range(count):
            add_multiple(by_state, by_lost[place], truss.unit[place])
        for index in range(len(members)):
            if not members[index].lost:
                members[index].force_rate += dot(truss.rows[index], by_state)
        solve_transposed(truss.lower, by_lost, count)
    for member in members:
        member.force_rate = member.held if member.lost else member.force_rate
        member.stretch_rate = member.force_rate * member.flexibility
    for place in range(count):
        members[lost[place]].stretch_rate -= by_lost[place]


@compiled
def follow_all(
    states: Basis,
    intact: Intact,
    strengths: Strengths,
    damage: Damage,
    options: Options,
    paths: Paths,
    by_events: bool | None,
    together: bool | None,
) -> None:
    """Follow every sample. The rows of both bases have a leading sample axis.

    The rule that is not wanted is None, which keeps Numba from compiling it.
    """
    members, shapes = damage.members, damage.self_stress
    for row in range(len(paths.samples)):
        for index in range(len(members)):
            member = members[index]
            member.tension = _at(strengths.tension, row, index)
            member.compression = _at(strengths.compression, row, index)
            member.present = strengths.present[min(row, len(strengths.present) - 1), index]
            member.intact_dead = _at(intact.dead, row, index)
            member.intact_live = _at(intact.live, row, index)
            member.flexibility = _at(intact.flexibility, row, index)
        truss = Basis(
            states.rows[_select_sample(states, row)], states.unit, states.lower, states.chosen
        )
        shape = Basis(
            shapes.rows[_select_sample(shapes, row)], shapes.unit, shapes.lower, shapes.chosen
        )
        sample = Damage(members, paths.samples[row], damage.lost, shape)
        if by_events is not None:
            follow_events(truss, sample, options, paths.members[row])
        if together is not None:
            follow_stages(truss, sample, options, paths.members[row])


@compilable
def _at(values: Array, row: int, index: int) -> float:
    return values[min(row, len(values) - 1), index]


@compilable
def _select_sample(basis: Basis, row: int) -> int:
    """The index of a sample's rows. If they are its own, what the basis holds is forgotten."""
    if len(basis.rows) == 1:
        return 0
    basis.chosen[0] = NO_MEMBER
    return row
