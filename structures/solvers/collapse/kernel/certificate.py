"""The two theorems of limit analysis as checks on the program as it was assembled.

A state in equilibrium and within every limit bounds the collapse factor from below; a mechanism
bounds it from above. No solver's answer is used until the two bounds meet.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import (
    DEAD,
    LIVE,
    STRENGTH,
    Answer,
    Matrix,
    compilable,
    compiled,
)

TOLERANCE = 3e-8
_LOAD_SHARE = 0.1
# Rounding is judged against the live loads at this factor at least, since they may collapse at 0.
_LEAST_FACTOR = 1e-3
LEAST_FLOW = 1e-6


@compilable
def peak(start: float, end: float, bulge: float, skew: float) -> tuple[float, float]:
    """The place and height of a curve's local maximum between its ends; -inf if it has none."""
    slope, square, cube = end - start + 4.0 * (bulge - skew), 12.0 * skew - 4.0 * bulge, -8.0 * skew
    discriminant = square * square - 3.0 * slope * cube
    if discriminant <= 0.0 or (square >= 0.0 and cube >= 0.0):
        return 0.5, -np.inf
    root = math.sqrt(discriminant)
    place = slope / (root - square) if square < 0.0 else (root + square) / (-3.0 * cube)
    if place <= 0.0 or place >= 1.0:
        return 0.5, -np.inf
    return place, start + place * (slope + place * (square + place * cube))


@compilable
def shares(place: float) -> tuple[float, float, float, float]:
    """The multiples of a curve's four rows that add up to its value at a place."""
    place = min(max(place, 0.0), 1.0)
    bulge = 4.0 * place * (1.0 - place)
    return 1.0 - place, place, bulge, bulge * (2.0 * place - 1.0)


@compilable
def is_admissible(matrix: Matrix, state: Array, sums: Array, tolerance: float) -> bool:
    """Whether the state is in equilibrium and within the limits, along every member.

    `sums` is room for a number for each row and column.
    """
    sums.fill(0.0)
    load = 0.0
    for entry in range(len(matrix.values)):
        column, value = matrix.columns[entry], matrix.values[entry]
        if column == matrix.forces + 2:
            value *= 1.0 + tolerance
        elif column >= matrix.forces:
            load = max(load, abs(value) * max(state[column], _LEAST_FACTOR))
        sums[matrix.rows[entry]] += value * state[column]
    allowed = _LOAD_SHARE * tolerance * load
    sound = state[LIVE] >= 0.0 and state[DEAD] >= 0.0
    for row in range(matrix.equations + matrix.limits):
        sound &= (abs(sums[row]) if row < matrix.equations else sums[row]) <= allowed
    for curve in range(len(matrix.curves)):
        rows = matrix.curves[curve]
        sound &= peak(sums[rows[0]], sums[rows[1]], sums[rows[2]], sums[rows[3]])[1] <= allowed
    return sound


@compilable
def is_collapse(
    matrix: Matrix, answer: Answer, growing: int, sums: Array, tolerance: float
) -> bool:
    """Whether the mechanism is compatible, and its virtual work gives the state's own factor."""
    sums.fill(0.0)
    for entry in range(len(matrix.values)):
        sums[matrix.columns[entry]] += matrix.values[entry] * answer.weights[matrix.rows[entry]]
    total, sound = 0.0, True
    for constraint in range(len(answer.flow)):
        total += answer.flow[constraint]
    for force in range(matrix.forces):
        sound &= abs(sums[force]) <= tolerance * total
    width = len(answer.state)
    live, dead = sums[width + LIVE] * answer.state[LIVE], sums[width + DEAD] * answer.state[DEAD]
    resisted, work = -sums[width + STRENGTH], sums[width + growing]
    allowed = tolerance * (resisted + abs(dead) + _LOAD_SHARE * _LEAST_FACTOR * work)
    return sound and work > 0.0 and abs(live + dead - resisted) <= allowed


@compiled
def certify(
    matrix: Matrix, answer: Answer, growing: int, sums: Array, tolerance: float
) -> tuple[bool, bool]:
    """Both checks, for a solver that is not compiled."""
    lower = is_admissible(matrix, answer.state, sums, tolerance)
    return lower, is_collapse(matrix, answer, growing, sums, tolerance)


@compilable
def add_flow(matrix: Matrix, answer: Answer, constraint: int, place: float, flow: float) -> None:
    """Add positive plastic flow at a limit, or at one place on a curve, to the mechanism."""
    answer.flow[constraint] += flow
    if constraint < matrix.limits:
        answer.weights[matrix.equations + constraint] += flow
        return
    curve, multiples = constraint - matrix.limits, shares(place)
    answer.places[curve] += (place - answer.places[curve]) * flow / answer.flow[constraint]
    for part in range(4):
        answer.weights[matrix.curves[curve, part]] += flow * multiples[part]


@compilable
def mark_sites(matrix: Matrix, answer: Answer, bits: NDArray[np.uint64]) -> None:
    """Set the bit of each site that yields."""
    total = 0.0
    for constraint in range(len(answer.flow)):
        total += answer.flow[constraint]
    for constraint in range(len(answer.flow)):
        site = matrix.sites[constraint]
        if answer.flow[constraint] > LEAST_FLOW * total and site >= 0:
            bits[site >> 6] |= np.uint64(1) << np.uint64(site & 63)
