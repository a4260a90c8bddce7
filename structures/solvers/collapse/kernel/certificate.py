"""The two theorems of limit analysis as checks on the program as it was assembled.

A state in equilibrium and within every limit bounds the collapse factor from below; a mechanism
bounds it from above. No solver's answer is used until the two bounds meet.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import (
    DEAD,
    LIVE,
    STRENGTH,
    Answer,
    Matrix,
    compiled,
    peak,
)

TOLERANCE = 3e-8
_LOAD_SHARE = 0.1
# Rounding is judged against the live loads at this factor at least, since they may collapse at 0.
_LEAST_FACTOR = 1e-3
LEAST_FLOW = 1e-6


@compiled
def is_admissible(matrix: Matrix, state: Array, sums: Array, tolerance: float) -> bool:
    """Whether the state is in equilibrium and within the limits, along every member.

    `sums` is room for a number for each row and column.
    """
    sums.fill(0.0)
    load = 0.0
    for entry in range(len(matrix.values)):
        row, column, value = matrix.rows[entry], matrix.columns[entry], matrix.values[entry]
        if column < matrix.forces:
            sums[row] += value * state[column]
        elif column < matrix.forces + 2:
            sums[row] += value * state[column]
            load = max(load, abs(value) * max(state[column], _LEAST_FACTOR))
        else:
            sums[row] += value * state[column] * (1.0 + tolerance)
    allowed, first = _LOAD_SHARE * tolerance * load, matrix.equations
    sound = state[LIVE] >= 0.0 and state[DEAD] >= 0.0
    for row in range(first):
        sound &= abs(sums[row]) <= allowed
    for row in range(first, first + matrix.limits):
        sound &= sums[row] <= allowed
    for curve in range(len(matrix.curves)):
        start, end = sums[first + matrix.curves[curve, 0]], sums[first + matrix.curves[curve, 1]]
        sound &= peak(start, end, sums[first + matrix.limits + curve])[1] <= allowed
    return sound


@compiled
def is_collapse(
    matrix: Matrix, answer: Answer, growing: int, sums: Array, tolerance: float
) -> bool:
    """Whether the mechanism is compatible, and its virtual work gives the state's own factor."""
    sums.fill(0.0)
    for entry in range(len(matrix.values)):
        sums[matrix.columns[entry]] += matrix.values[entry] * answer.weights[matrix.rows[entry]]
    total = answer.flow.sum()
    sound = True
    for force in range(matrix.forces):
        sound &= abs(sums[force]) <= tolerance * total
    width = len(answer.state)
    live, dead = sums[width + LIVE] * answer.state[LIVE], sums[width + DEAD] * answer.state[DEAD]
    resisted, work = -sums[width + STRENGTH], sums[width + growing]
    allowed = tolerance * (resisted + abs(dead) + _LOAD_SHARE * _LEAST_FACTOR * work)
    return sound and work > 0.0 and abs(live + dead - resisted) <= allowed


@compiled
def clear_flow(answer: Answer) -> None:
    answer.weights.fill(0.0)
    answer.flow.fill(0.0)
    answer.places.fill(0.0)


@compiled
def add_flow(matrix: Matrix, answer: Answer, constraint: int, place: float, flow: float) -> None:
    """Add positive plastic flow at a limit, or at one place on a curve, to the mechanism."""
    answer.flow[constraint] += flow
    if constraint < matrix.limits:
        answer.weights[matrix.equations + constraint] += flow
        return
    curve = constraint - matrix.limits
    answer.places[curve] += (place - answer.places[curve]) * flow / answer.flow[constraint]
    answer.weights[matrix.equations + matrix.curves[curve, 0]] += flow * (1.0 - place)
    answer.weights[matrix.equations + matrix.curves[curve, 1]] += flow * place
    answer.weights[matrix.equations + constraint] += flow * 4.0 * place * (1.0 - place)


@compiled
def mark_sites(matrix: Matrix, answer: Answer, bits: NDArray[np.uint64]) -> None:
    """Set the bit of each site that yields."""
    total = answer.flow.sum()
    for constraint in range(len(answer.flow)):
        site = matrix.sites[constraint]
        if answer.flow[constraint] > LEAST_FLOW * total and site >= 0:
            bits[site >> 6] |= np.uint64(1) << np.uint64(site & 63)
