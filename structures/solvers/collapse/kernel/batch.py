"""The loop over a batch: load a sample's numbers, solve, certify."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import (
    DEAD,
    LIVE,
    STRENGTH,
    Answer,
    Basis,
    Indices,
    Matrix,
    Pool,
    Reduced,
    Results,
    Scratch,
    compiled,
)
from structures.solvers.collapse.kernel.certificate import (
    TOLERANCE,
    add_flow,
    clear_flow,
    is_admissible,
    is_collapse,
    mark_sites,
)
from structures.solvers.collapse.kernel.elimination import apply_loads, eliminate
from structures.solvers.collapse.kernel.pivoting import CAPPED, OPTIMAL, dual_simplex, start_cold
from structures.solvers.collapse.kernel.pool import lowest, remember, start_warm

_POOL_SIZE = 24
# The dead loads are tried at this multiple, so that a state that is too large by up to as much
# still proves, scaled down, that they are carried.
_DEAD_CAP = 3.0
_ROUNDING = 1e-12


class Workspace(NamedTuple):
    """All the room that the loop needs."""

    reduced: Reduced
    basis: Basis
    work: Scratch
    pool: Pool
    sums: Array

    @classmethod
    def of(cls, matrix: Matrix) -> Workspace:
        forces, equations = matrix.forces, matrix.equations
        size, rows = forces - equations + 1, len(matrix.sites)
        zeros = np.zeros
        return cls(
            Reduced(
                zeros((equations, forces + equations)),
                zeros(equations, np.int64),
                zeros((size + 2, forces + 3)),
                zeros((size + 2, rows)),
                zeros(matrix.limits),
            ),
            Basis(
                zeros(size, np.int64), zeros(size), zeros((size, size)), zeros(size), zeros(size)
            ),
            Scratch(zeros(rows), zeros(rows), zeros(size), zeros(rows), zeros(size), zeros(size)),
            Pool(
                zeros((_POOL_SIZE, size), np.int64),
                zeros((_POOL_SIZE, size)),
                zeros((_POOL_SIZE, size, size)),
            ),
            zeros(max(equations + rows, forces + 3)),
        )


@compiled
def solve_batch(
    matrix: Matrix,
    varying: Indices,
    values: Array,
    space: Workspace,
    answer: Answer,
    results: Results,
) -> None:
    """Solve each sample, whose entries `varying` are `values[:, sample]`; the last is in `answer`.

    A sample that is not marked as solved is left for another method.
    """
    fixed, has_dead = True, False
    for entry in varying:
        fixed &= matrix.columns[entry] >= matrix.forces
    for column in matrix.columns:
        has_dead |= column == matrix.forces + 1
    remembered, stable = 0, False
    for sample in range(len(results.solved)):
        for index in range(len(varying)):
            matrix.values[varying[index]] = values[index, sample]
        if sample == 0 or not fixed:
            stable = eliminate(matrix, space.reduced)
        if not stable:
            continue
        apply_loads(matrix, space.reduced)
        solved = not has_dead or _solve_dead(matrix, space, answer)
        if solved and (not has_dead or answer.state[DEAD] >= 1.0):
            solved, is_new = _solve_live(matrix, space, answer, min(remembered, _POOL_SIZE))
            if solved and is_new and fixed:
                remember(space.pool, remembered % _POOL_SIZE, space.basis)
                remembered += 1
        if solved:
            results.solved[sample] = True
            for index in range(len(answer.state)):
                results.states[sample, index] = answer.state[index]
            mark_sites(matrix, answer, results.yielded[sample])


@compiled
def _solve_dead(matrix: Matrix, space: Workspace, answer: Answer) -> bool:
    """A state that carries the dead loads alone, or their collapse at a factor below 1."""
    scale = _set_growing(matrix, space, DEAD)
    start_cold(space.basis, _DEAD_CAP / scale)
    status = dual_simplex(matrix, space.reduced, space.basis, space.work, 1.0 / scale)
    if status != CAPPED:
        return status == OPTIMAL and _certify(matrix, space, answer, DEAD, scale, status)
    _expand(space, answer.state, DEAD, scale, 0.0)
    factor = answer.state[DEAD]
    for index in range(len(answer.state)):
        answer.state[index] /= factor
    answer.state[DEAD] = answer.state[STRENGTH] = 1.0
    return is_admissible(matrix, answer.state, space.sums, TOLERANCE)


@compiled
def _solve_live(
    matrix: Matrix, space: Workspace, answer: Answer, entries: int
) -> tuple[bool, bool]:
    """Whether there is a certified answer, and whether its mechanism is not in the pool."""
    basis, work = space.basis, space.work
    scale = _set_growing(matrix, space, LIVE)
    entry, expected = lowest(matrix, space.pool, entries, work)
    while True:
        if entry < 0:
            start_cold(basis, np.inf)
        else:
            start_warm(matrix, space.pool, entry, basis, work)
        status = dual_simplex(matrix, space.reduced, basis, work, np.inf)
        if _certify(matrix, space, answer, LIVE, scale, status):
            return True, status == OPTIMAL and work.point[-1] < expected * (1.0 - 1e-3)
        if entry < 0:
            return False, False
        entry = -1


@compiled
def _set_growing(matrix: Matrix, space: Workspace, growing: int) -> float:
    """Make one kind of load the unknown. Returns the load factor for a unit of that unknown."""
    table, work = space.reduced.table, space.work
    drive, dead, strength = table[growing], table[DEAD], table[STRENGTH]
    effect, force = 0.0, 0.0
    for value in drive:
        effect = max(effect, abs(value))
    for index in range(matrix.forces):
        force = max(force, abs(space.reduced.expansion[growing, index]))
    # Loads that only members without limits carry leave nothing but rounding in the limits.
    felt = effect > _ROUNDING * force
    scale = 1.0 / effect if felt else 1.0
    for row in range(len(drive)):
        work.drive[row] = drive[row] * scale if felt else 0.0
        work.offset[row] = strength[row] + (dead[row] if growing == LIVE else 0.0)
    return scale


@compiled
def _expand(space: Workspace, state: Array, growing: int, scale: float, constant: float) -> None:
    """The whole state at the present point, with the constant terms times `constant`."""
    expansion, point = space.reduced.expansion, space.work.point
    factor, dead = max(point[-1], 0.0) * scale, constant if growing == LIVE else 0.0
    for index in range(len(state)):
        state[index] = factor * expansion[growing, index] + dead * expansion[DEAD, index]
    for unknown in range(len(point) - 1):
        for index in range(len(state)):
            state[index] += point[unknown] * expansion[unknown, index]
    state[STRENGTH] = constant


@compiled
def _certify(
    matrix: Matrix, space: Workspace, answer: Answer, growing: int, scale: float, status: int
) -> bool:
    """Fill the answer from the basis, and check it. A direction has no strength in its state."""
    basis, reduced, sums = space.basis, space.reduced, space.sums
    _expand(space, answer.state, growing, scale, 0.0 if status == CAPPED else 1.0)
    clear_flow(answer)
    if not is_admissible(matrix, answer.state, sums, TOLERANCE):
        return False
    if status != OPTIMAL:
        return status == CAPPED
    for slot in range(len(basis.bounds)):
        flow = basis.inverse[slot, -1]
        if basis.constraints[slot] >= 0 and flow > _ROUNDING:
            add_flow(matrix, answer, basis.constraints[slot], basis.places[slot], flow)
    sums.fill(0.0)
    for entry in range(len(matrix.values)):
        sums[matrix.columns[entry]] += matrix.values[entry] * answer.weights[matrix.rows[entry]]
    for equation in range(matrix.equations):
        deformation = sums[reduced.basic[equation]]
        if deformation != 0.0:
            influence = reduced.tableau[equation, matrix.forces :]
            for other in range(matrix.equations):
                answer.weights[other] -= deformation * influence[other]
    return is_collapse(matrix, answer, growing, sums, TOLERANCE)
