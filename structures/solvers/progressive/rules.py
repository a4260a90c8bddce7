"""The two failure rules, for every solver.

These functions are compiled into the `stiffness` solver's loop, and run as they stand for
`opensees`. All that they ask of either is `respond`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from structures.solvers.progressive.basis import NO_MEMBER
from structures.solvers.progressive.compiled import compilable
from structures.solvers.progressive.damage import Damage, fail_marked, fail_one, regain, start
from structures.solvers.progressive.members import (
    first_unloading,
    hold_shedding,
    hold_strengths,
    mark_overloaded,
    mark_within,
    measure_steps,
    move,
    step_to_bear,
    unload,
)
from structures.solvers.progressive.paths import (
    COLLAPSES,
    STANDS,
    UNSETTLED,
    Options,
    record,
    record_overloaded,
)

# Members that reach their strengths this close together tie, and go in their order of writing:
# rounding must not choose, or the solvers would find different sequences in a symmetric truss.
_TIE = 1e-9
_MOST_EVENTS_PER_MEMBER = 100


def respond(truss: Any, members: Any, lost: Any, count: int, dead: float, live: float) -> None:
    """Set the members' rates to the elastic response of the truss less `lost[:count]`.

    The truss carries the given multiples of its loads, and lost members their `held` forces.
    """
    truss.respond(members, lost[:count], dead, live)


@compilable
def follow_events(truss: Any, damage: Damage, options: Options, results: Any) -> None:
    """The dead load grows from nothing, then the live load, and members fail one at a time."""
    members, path = damage.members, damage.path
    if not start(damage):
        return
    reach = np.inf
    if not options.has_one_way_bars:
        reach = _load_at_once(truss, damage, options, 1.0)
    elif _carry(truss, damage, 1.0, 0.0, 1.0, False)[0] == STANDS:
        _carry(truss, damage, 0.0, 0.0, 1.0, False)
    mark_overloaded(members)
    record_overloaded(members, results)
    if options.has_one_way_bars:
        start(damage)
    else:
        unload(members)
    ending, dead, live = STANDS, 1.0, 0.0
    if options.has_dead_load:
        ending, dead = _carry(truss, damage, 1.0, 0.0, 1.0, True)
    path["first_failure"] = 0.0 if path["stages"] else max(reach, 0.0)
    if ending == STANDS:
        ending, live = _carry(truss, damage, 0.0, 0.0, 1.0, True)
    record(members, results, path, ending, dead, live)
    if ending == STANDS and (options.to_collapse or path["first_failure"] == np.inf):
        ending, live = _carry(truss, damage, 0.0, 1.0, np.inf, True)
        if ending == UNSETTLED:
            path["ending"] = UNSETTLED
    path["load_factor"] = live
    # Slack bars alone may leave a mechanism.
    if path["stages"] == 0 and ending == COLLAPSES:
        path["first_failure"] = live


@compilable
def _carry(
    truss: Any, damage: Damage, dead: float, level: float, end: float, may_fail: bool
) -> tuple[int, float]:
    """Raise the dead load, or else the live, from `level` to `end`. Returns how and where it ends.

    The load waits while broken members shed their force. Where several members could change
    state, the first in order does: Murty's rule, which keeps the search from going in circles.
    """
    members, path, live = damage.members, damage.path, 1.0 - dead
    for _ in range(_MOST_EVENTS_PER_MEMBER * len(members)):
        shedding = hold_shedding(members)
        loading = 0.0 if shedding else 1.0
        respond(truss, members, damage.lost, path["lost"], loading * dead, loading * live)
        step = max(measure_steps(members, may_fail), 0.0)
        room, tie = (1.0, _TIE) if shedding else (end - level, _TIE * level)
        failing = mark_within(members, step * (1 + _TIE) + tie)
        unloading, bearing = first_unloading(members), step_to_bear(members)
        if unloading != NO_MEMBER and (step > tie or unloading < failing):
            regain(members, path, damage.lost, unloading)
        elif bearing < min(step, room):
            move(members, bearing)
            level += loading * bearing
        elif step < room * (1 - _TIE):
            move(members, step)
            level += loading * step
            stands = fail_one(damage, failing)
            if path["stages"] and path["first_failure"] == np.inf:
                path["first_failure"] = level
            if not stands:
                return COLLAPSES, level
        else:
            move(members, room if room < np.inf else 0.0)
            if not shedding:
                return STANDS, end
    return UNSETTLED, level


@compilable
def follow_stages(truss: Any, damage: Damage, options: Options, results: Any) -> None:
    """Hoshiya's rule: the whole load is on, and all overloaded members fail together."""
    members, path = damage.members, damage.path
    if not start(damage):
        return
    factor = 0.0
    while True:
        reach = _load_at_once(truss, damage, options, 1.0)
        stands = not mark_overloaded(members)
        # An overload that more live load would relieve is the dead load's doing.
        reach = max(reach, 1.0) if stands else (reach if 0 < reach < 1 else 0.0)
        factor = max(factor, reach)
        if path["stages"] == 0:
            path["first_failure"] = reach
            record_overloaded(members, results)
        if stands or not fail_marked(damage):
            break
    record(members, results, path, STANDS if stands else COLLAPSES, 1.0, 1.0)
    if stands and options.to_collapse:
        factor = _raise_stages(truss, damage, options, factor)
    path["load_factor"] = factor


@compilable
def _raise_stages(truss: Any, damage: Damage, options: Options, reach: float) -> float:
    """The level at which a truss that stands under full load, and up to `reach`, collapses."""
    level, stands = 1.0, True
    while not stands or reach < np.inf:
        if stands:
            reach = max(reach, level)
            mark_within(damage.members, reach * (1 + _TIE))
            move(damage.members, reach - level)
            level = reach
        if not fail_marked(damage):
            return level
        reach = _load_at_once(truss, damage, options, level)
        stands = not mark_overloaded(damage.members)
    return reach


@compilable
def _load_at_once(truss: Any, damage: Damage, options: Options, level: float) -> float:
    """Put the dead load and `level` of the live load on the truss as it is, failing nothing.

    Returns the level of live load at which the first elastic member passes its strength.
    """
    members, count = damage.members, damage.path["lost"]
    unload(members)
    if hold_strengths(members, 1.0) or options.has_dead_load:
        respond(truss, members, damage.lost, count, 1.0, 0.0)
        move(members, 1.0)
        hold_strengths(members, 0.0)
    respond(truss, members, damage.lost, count, 0.0, 1.0)
    reach = measure_steps(members, True)
    move(members, level)
    return reach
