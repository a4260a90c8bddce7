"""Starting from an earlier sample's optimal basis, when only loads and strengths have changed.

Its mechanism is still a mechanism, so its multipliers are still feasible, up to their scale.
"""

from __future__ import annotations

import numpy as np

from structures.solvers.collapse.kernel.arrays import Basis, Matrix, Pool, Scratch, compiled
from structures.solvers.collapse.kernel.pivoting import FREE, PERTURBATION, at

_LEAST_WORK = 1e-3


@compiled
def remember(pool: Pool, entry: int, basis: Basis) -> None:
    size = len(basis.bounds)
    for slot in range(size):
        pool.constraints[entry, slot] = basis.constraints[slot]
        pool.places[entry, slot] = basis.places[slot]
        for unknown in range(size):
            pool.inverse[entry, slot, unknown] = basis.inverse[slot, unknown]


@compiled
def lowest(matrix: Matrix, pool: Pool, entries: int, work: Scratch) -> tuple[int, float]:
    """The remembered mechanism with the lowest factor for this sample, or -1, and that factor."""
    size = len(work.point)
    chosen, least = -1, np.inf
    for entry in range(entries):
        load, resistance = 0.0, 0.0
        for slot in range(size):
            constraint, place = pool.constraints[entry, slot], pool.places[entry, slot]
            if constraint != FREE:
                flow = pool.inverse[entry, slot, size - 1]
                load += flow * at(matrix, work.drive, constraint, place)
                resistance -= flow * at(matrix, work.offset, constraint, place)
        if load > _LEAST_WORK and resistance < least * load:
            chosen, least = entry, resistance / load
    return chosen, least


@compiled
def start_warm(matrix: Matrix, pool: Pool, entry: int, basis: Basis, work: Scratch) -> None:
    """Take a remembered basis, its inverse corrected for the one column that has changed."""
    last = len(work.point) - 1
    column = work.entering
    column.fill(0.0)
    for slot in range(last + 1):
        constraint, place = pool.constraints[entry, slot], pool.places[entry, slot]
        basis.constraints[slot], basis.places[slot], basis.bounds[slot] = constraint, place, 0.0
        if constraint != FREE:
            basis.bounds[slot] = -at(matrix, work.offset, constraint, place)
            load = at(matrix, work.drive, constraint, place)
            for unknown in range(last + 1):
                column[unknown] += load * pool.inverse[entry, slot, unknown]
    for slot in range(last + 1):
        flow = pool.inverse[entry, slot, last] / column[last]
        for unknown in range(last):
            basis.inverse[slot, unknown] = (
                pool.inverse[entry, slot, unknown] - flow * column[unknown]
            )
        basis.inverse[slot, last] = flow
        basis.prices[slot] = max(flow, 0.0) + PERTURBATION * (1.0 + 0.618034 * slot % 1.0)
