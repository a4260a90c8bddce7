"""The dual simplex on the reduced program: bring in the most violated limit until none is."""

from __future__ import annotations

import numpy as np

from structures.solvers.collapse.kernel.arrays import (
    Basis,
    Matrix,
    Reduced,
    Scratch,
    compiled,
    peak,
)

# Stand-ins that a cold basis starts with: "this redundant is zero" and "the factor is capped".
FREE, CAP = -1, -2
OPTIMAL, CAPPED, STUCK = 0, 1, 2

PERTURBATION = 1e-11
_TOLERANCE = 1e-8
_SMALLEST_PIVOT = 1e-9
_ROUNDING = 1e-12


@compiled
def start_cold(basis: Basis, cap: float) -> None:
    last = len(basis.bounds) - 1
    basis.inverse.fill(0.0)
    for slot in range(last + 1):
        basis.constraints[slot] = FREE
        basis.inverse[slot, slot] = 1.0
        basis.bounds[slot] = 0.0
        basis.prices[slot] = PERTURBATION * (1.0 + 0.618034 * slot % 1.0)
    basis.constraints[last], basis.bounds[last], basis.prices[last] = CAP, cap, 1.0


@compiled
def dual_simplex(
    matrix: Matrix, reduced: Reduced, basis: Basis, work: Scratch, enough: float
) -> int:
    """Pivot to the largest factor, which ends in `work.point` with the redundants.

    CAPPED means that the factor has no bound, and the point is then a direction; or that it is
    at least `enough`, which only a program with no load but the growing one may ask.
    """
    last = len(basis.bounds) - 1
    for _ in range(100 + 40 * len(basis.bounds)):
        # Under an infinite cap only the direction of the point counts, and constants drop out.
        unbounded = basis.constraints[last] == CAP and basis.bounds[last] == np.inf
        _move(basis, work, unbounded)
        entering, place, worst = _most_violated(matrix, reduced, work, unbounded)
        if work.point[last] >= enough * (1.0 + worst):
            return CAPPED
        if worst <= (0.0 if unbounded else _TOLERANCE):
            return CAPPED if unbounded else OPTIMAL
        for unknown in range(last):
            work.entering[unknown] = at(matrix, reduced.table[unknown], entering, place)
        work.entering[last] = at(matrix, work.drive, entering, place)
        slot = _leaving(basis, work)
        if slot < 0:
            break
        _exchange(basis, work, slot)
        basis.constraints[slot], basis.places[slot] = entering, place
        basis.bounds[slot] = -at(matrix, work.offset, entering, place)
    return STUCK


@compiled
def at(matrix: Matrix, column: np.ndarray, constraint: int, place: float) -> float:
    """A column's entry for a limit, or for one place on a curve."""
    if constraint < matrix.limits:
        return column[constraint]
    curve = constraint - matrix.limits
    start, end = column[matrix.curves[curve, 0]], column[matrix.curves[curve, 1]]
    return start + place * (end - start + 4.0 * (1.0 - place) * column[constraint])


@compiled
def _move(basis: Basis, work: Scratch, unbounded: bool) -> None:
    size = len(work.point)
    for unknown in range(size):
        total = 0.0
        for slot in range(size):
            total += basis.bounds[slot] * basis.inverse[slot, unknown]
        work.point[unknown] = basis.inverse[size - 1, unknown] if unbounded else total


@compiled
def _most_violated(
    matrix: Matrix, reduced: Reduced, work: Scratch, unbounded: bool
) -> tuple[int, float, float]:
    """The constraint, the place on it, and the excess as a share of its strength."""
    excess, last = work.excess, len(work.point) - 1
    factor, constant = work.point[last], 0.0 if unbounded else 1.0
    for row in range(len(excess)):
        excess[row] = factor * work.drive[row] + constant * work.offset[row]
    size = abs(factor)
    for unknown in range(last):
        value = work.point[unknown]
        if value != 0.0:
            size += abs(value)
            # Redundant forces add nothing to a bulge.
            for row in range(matrix.limits):
                excess[row] += value * reduced.table[unknown, row]
    noise = _ROUNDING * size
    worst, chosen, chosen_place = 0.0, -1, 0.0
    for limit in range(matrix.limits):
        share = (excess[limit] - noise) * reduced.inverse_strength[limit]
        if share > worst:
            worst, chosen = share, limit
    for curve in range(len(matrix.curves)):
        start, end = matrix.curves[curve, 0], matrix.curves[curve, 1]
        place, height = peak(excess[start], excess[end], excess[matrix.limits + curve])
        if height > noise:
            strength = (1.0 - place) / reduced.inverse_strength[start]
            share = (height - noise) / (strength + place / reduced.inverse_strength[end])
            if share > worst:
                worst, chosen, chosen_place = share, matrix.limits + curve, place
    return chosen, chosen_place, worst


@compiled
def _leaving(basis: Basis, work: Scratch) -> int:
    """The ratio test: the slot whose price first falls to zero. A free one leaves either way."""
    size = len(work.point)
    largest = 0.0
    for slot in range(size):
        total = 0.0
        for unknown in range(size):
            total += basis.inverse[slot, unknown] * work.entering[unknown]
        work.pivots[slot] = total
        if basis.constraints[slot] != CAP:
            largest = max(largest, abs(total))
    chosen, step = -1, np.inf
    for slot in range(size):
        pivot = abs(work.pivots[slot]) if basis.constraints[slot] == FREE else work.pivots[slot]
        if pivot > _ROUNDING + _SMALLEST_PIVOT * largest and basis.prices[slot] < step * pivot:
            chosen, step = slot, basis.prices[slot] / pivot
    return chosen


@compiled
def _exchange(basis: Basis, work: Scratch, leaving: int) -> None:
    inverse, size = basis.inverse, len(work.point)
    scale = 1.0 / work.pivots[leaving]
    step = basis.prices[leaving] * abs(scale)
    for unknown in range(size):
        work.entering[unknown] = inverse[leaving, unknown] * scale
    for slot in range(size):
        pivot = work.pivots[slot]
        for unknown in range(size):
            inverse[slot, unknown] -= pivot * work.entering[unknown]
        change = abs(pivot) if basis.constraints[slot] == FREE else pivot
        basis.prices[slot] = max(basis.prices[slot] - step * change, 1e-3 * PERTURBATION)
    for unknown in range(size):
        inverse[leaving, unknown] = work.entering[unknown]
    basis.prices[leaving] = step
