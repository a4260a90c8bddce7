"""The loop over a batch: load a sample's numbers, start from an earlier basis, solve, certify."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import (
    DEAD,
    LIVE,
    STRENGTH,
    Answer,
    Indices,
    Matrix,
    Results,
    compilable,
    compiled,
)
from structures.solvers.collapse.kernel.certificate import (
    TOLERANCE,
    add_flow,
    is_admissible,
    is_collapse,
    mark_sites,
)
from structures.solvers.collapse.kernel.pivoting import (
    CAP,
    CAPPED,
    FREE,
    OPTIMAL,
    ROUNDING,
    Basis,
    Scratch,
    add_multiple,
    dual_simplex,
    exchange,
    rates,
)

# More bases make it likelier that one is optimal already, but each is priced for every sample.
_MOST_BASES = 8
_NUMBERS_IN_THE_POOL = 200_000
# The dead loads are tried at this multiple, so that a state that is too large by up to as much
# still proves, scaled down, that they are carried.
_DEAD_CAP = 3.0
_SMALLEST_PIVOT = 1e-7
_SMALLEST_REPEATED_PIVOT = 0.02


class Workspace(NamedTuple):
    """`solutions` has a state that upsets each equation alone by one, then the self-stresses.

    `pool` holds bases for the live loads, and last one for the dead loads alone. `mechanisms` has
    a column of weights for each, or zeros.
    """

    solutions: Array
    pool: Basis
    mechanisms: Array
    works: Array
    scratch: Scratch

    @classmethod
    def of(cls, matrix: Matrix, bases: int) -> Workspace:
        size, width = matrix.forces - matrix.equations + 1, matrix.forces + 3
        bases = max(1, min(bases, _MOST_BASES, _NUMBERS_IN_THE_POOL // (size * width)))
        rows, zeros = len(matrix.starts) - 1, np.zeros
        slots = bases + 1, size
        return cls(
            zeros((matrix.forces, width)),
            Basis(zeros((bases + 1, size + 1, width)), np.full(slots, FREE), zeros(slots)),
            zeros((rows, bases)),
            zeros((3, bases)),
            Scratch(
                state=zeros(width),
                pivots=zeros(width),
                closing=zeros(width),
                prices=zeros(size),
                growing=zeros(rows),
                constant=zeros(rows),
                sums=zeros(max(rows, width)),
                inverse_strength=zeros(rows),
                nonzero=zeros(width + 1, np.uint32),
            ),
        )


@compiled
def solve_batch(
    matrix: Matrix,
    varying: Indices,
    values: Array,
    is_fixed: bool,
    has_dead: bool,
    space: Workspace,
    answer: Answer,
    results: Results,
) -> None:
    """Solve each sample, whose entries `varying` are `values[:, sample]`; the last is in `answer`.

    `is_fixed` says that only loads and strengths vary. A sample that is not marked as solved is
    left for another method.
    """
    pool, work, bases, stable = space.pool, space.scratch, space.works.shape[1], False
    for sample in range(len(results.solved)):
        for index in range(len(varying)):
            matrix.values[varying[index]] = values[index, sample]
        if sample == 0 or not is_fixed:
            stable = _solve_equilibrium(matrix, space.solutions, work)
        chosen = _lowest_mechanism(matrix, space)
        growing, solved = DEAD if has_dead else LIVE, False
        while stable and not solved:
            entry = bases if growing == DEAD else sample if sample < bases else chosen
            basis = Basis(pool.tableau[entry], pool.constraints[entry], pool.places[entry])
            is_new = basis.constraints[-1] == FREE
            _start(matrix, space.solutions, basis, work, growing, is_new or not is_fixed)
            status = dual_simplex(matrix, basis, work, growing, 1.0 if growing == DEAD else np.inf)
            _read_answer(matrix, space.solutions, basis, work, answer, growing, status)
            sound = is_admissible(matrix, answer.state, work.sums, TOLERANCE)
            if status != CAPPED:
                sound = sound and is_collapse(matrix, answer, growing, work.sums, TOLERANCE)
            if not sound:
                # Rounding may have spoilt the basis, so the sample is tried again without it.
                for slot in range(len(basis.constraints)):
                    basis.constraints[slot] = FREE
            if not sound and is_new:
                break
            if sound and growing == LIVE:
                for row in range(len(answer.weights)):
                    space.mechanisms[row, entry] = answer.weights[row]
            solved = sound and (growing == LIVE or answer.state[DEAD] < 1.0)
            growing = LIVE if sound else growing
        if solved:
            results.solved[sample] = True
            for index in range(len(answer.state)):
                results.states[sample, index] = answer.state[index]
            mark_sites(matrix, answer, results.yielded[sample])


@compilable
def _solve_equilibrium(matrix: Matrix, solutions: Array, work: Scratch) -> bool:
    """Fill in `Workspace.solutions`. False if the structure may be a mechanism."""
    solutions.fill(0.0)
    for force in range(matrix.forces):
        solutions[force, force] = 1.0
    stable = True
    for row in range(matrix.equations):
        stable = stable and _hold(matrix, solutions, work, row - matrix.equations, 0.0, row)
    return stable


@compilable
def _hold(
    matrix: Matrix, states: Array, work: Scratch, constraint: int, place: float, slot: int
) -> bool:
    """Put a constraint in a slot, with the best row from there on. False if none moves it."""
    pivots, best = work.pivots, slot
    rates(matrix, states, work, constraint, place, pivots)
    for other in range(slot, len(states) - (2 if constraint >= 0 else 0)):
        if abs(pivots[other]) > abs(pivots[best]):
            best = other
    if abs(pivots[best]) < (_SMALLEST_PIVOT if constraint < 0 else _SMALLEST_REPEATED_PIVOT):
        return False
    for index in range(matrix.forces):
        states[slot, index], states[best, index] = states[best, index], states[slot, index]
    pivots[slot], pivots[best] = pivots[best], pivots[slot]
    exchange(states, pivots, slot, work.nonzero)
    return True


@compilable
def _lowest_mechanism(matrix: Matrix, space: Workspace) -> int:
    """The basis whose mechanism has this sample's lowest factor. It also notes the strengths."""
    works, inverse = space.works, space.scratch.inverse_strength
    works.fill(0.0)
    inverse.fill(1e100)
    for entry in range(matrix.starts[-1], np.uint32(len(matrix.values))):
        row, factor = matrix.rows[entry], matrix.columns[entry] - matrix.forces
        for basis in range(works.shape[1]):
            works[factor, basis] += matrix.values[entry] * space.mechanisms[row, basis]
        if factor == 2:
            inverse[row] = 1.0 / (1e-100 - matrix.values[entry])
    chosen, least = 0, np.inf
    for basis in range(works.shape[1]):
        load, resistance = works[0, basis], -works[1, basis] - works[2, basis]
        if load > 0.0 and resistance < least * load:
            chosen, least = basis, resistance / load
    return chosen


@compilable
def _start(
    matrix: Matrix, solutions: Array, basis: Basis, work: Scratch, growing: int, cold: bool
) -> None:
    """Bring a basis up to this sample's loads and strengths, which its self-stresses do not feel.

    An earlier mechanism is still a mechanism, so its multipliers are still feasible. A `cold` basis
    is of another geometry, and only its constraints are kept, as a guess.
    """
    tableau, constraints, places = basis.tableau, basis.constraints, basis.places
    last, pivots = len(constraints) - 1, work.pivots
    if cold:
        tableau.fill(0.0)
        for slot in range(last):
            add_multiple(tableau[slot], 1.0, solutions[matrix.equations + slot])
        for slot in range(last):
            held = constraints[slot]
            if held < 0 or not _hold(matrix, tableau, work, held, places[slot], slot):
                constraints[slot] = FREE
        constraints[last] = CAP
    loaded, largest = tableau[last:], 0.0
    loaded.fill(0.0)
    work.growing.fill(0.0)
    work.constant.fill(0.0)
    loaded[1, DEAD], loaded[1, STRENGTH] = _DEAD_CAP if growing == DEAD else 1.0, 1.0
    for entry in range(matrix.starts[-1], np.uint32(len(matrix.values))):
        row, column, value = matrix.rows[entry], matrix.columns[entry], matrix.values[entry]
        work.constant[row] += value * loaded[1, column]
        if column == matrix.forces + 3 + growing:
            work.growing[row] += value
            largest = max(largest, abs(value))
    loaded[0, growing] = 1.0 / largest if largest > 0.0 else 1.0
    for row in range(len(work.growing)):
        work.growing[row] *= loaded[0, growing]
    for row in range(matrix.equations):
        add_multiple(loaded[0], -work.growing[row], solutions[row])
        add_multiple(loaded[1], -work.constant[row], solutions[row])
    for slot in range(last):
        if constraints[slot] >= 0:
            rates(matrix, loaded, work, constraints[slot], places[slot], pivots)
            for kind in range(2):
                add_multiple(loaded[kind], -pivots[kind], tableau[slot])


@compilable
def _read_answer(
    matrix: Matrix,
    solutions: Array,
    basis: Basis,
    work: Scratch,
    answer: Answer,
    growing: int,
    status: int,
) -> None:
    """A direction has no strength in its state. Dead loads that are carried are scaled to 1."""
    state, last = work.state, len(basis.constraints) - 1
    carried = status == CAPPED and growing == DEAD
    answer.state.fill(0.0)
    add_multiple(answer.state, 1.0 / state[DEAD] if carried else 1.0, state)
    if carried:
        answer.state[DEAD] = 1.0
    answer.state[STRENGTH] = 0.0 if status == CAPPED and not carried else 1.0
    answer.state[growing] = max(answer.state[growing], 0.0)
    answer.weights.fill(0.0)
    answer.flow.fill(0.0)
    if status != OPTIMAL:
        return
    for slot in range(last + 1):
        flow = -work.closing[slot] if slot < last else 1.0
        if basis.constraints[slot] >= 0 and flow > ROUNDING:
            add_flow(matrix, answer, basis.constraints[slot], basis.places[slot], flow)
    for entry in range(matrix.starts[matrix.equations], matrix.starts[-1]):
        deformation = matrix.values[entry] * answer.weights[matrix.rows[entry]]
        if deformation != 0.0:
            for row in range(matrix.equations):
                answer.weights[row] -= deformation * solutions[row, matrix.columns[entry]]
