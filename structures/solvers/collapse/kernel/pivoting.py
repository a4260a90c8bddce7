"""The dual simplex on a tableau of states: bring in the most violated limit until none is.

Every row of a tableau is a state in equilibrium. There is a row for each redundant force and one
for the growing load, and each holds a constraint at equality: the row is the move that raises
its own constraint by one and leaves the others as they are. The last row is the present state.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrel.model import Array
from structures.mechanics.compilation import inner_jit
from structures.solvers.collapse.kernel.arrays import Indices, Matrix, Positions
from structures.solvers.collapse.kernel.certificate import peak, shares

# What a row holds before any limit: its redundant force, or the factor on the growing load.
FREE, CAP = -1, -2
OPTIMAL, CAPPED, STUCK = 0, 1, 2

_TOLERANCE = 1e-8
_SMALLEST_PIVOT = 1e-9
ROUNDING = 1e-12
_ROUNDED_FORCE = 1e-13
# Large enough to break ties between rows, so that the simplex cannot cycle, and no larger.
_PERTURBATION = 1e-11


class Basis(NamedTuple):
    tableau: Array
    constraints: Indices
    places: Array


class Scratch(NamedTuple):
    pivots: Array
    prices: Array  # each row's multiplier, perturbed
    sums: Array
    nonzero: Positions
    inverse_strength: Array  # by row of the matrix


@inner_jit()
def rates(matrix: Matrix, states: Array, constraint: int, place: float, pivots: Array) -> None:
    """A constraint's value in each of the states. The equations count back from -1."""
    for slot in range(len(states)):
        pivots[slot] = 0.0
    curve, multiples = constraint - matrix.limits, shares(place)
    for part in range(1 if curve < 0 else 4):
        row = matrix.equations + constraint if curve < 0 else matrix.curves[curve, part]
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            value = matrix.values[entry] * (1.0 if curve < 0 else multiples[part])
            for slot in range(len(states)):
                pivots[slot] += value * states[slot, matrix.columns[entry]]


@inner_jit(fastmath={"contract"})
def add_multiple(total: Array, factor: float, values: Array) -> None:
    for index in range(len(total)):
        total[index] += factor * values[index]


@inner_jit()
def swap(states: Array, first: int, second: int) -> None:
    for index in range(states.shape[1]):
        states[first, index], states[second, index] = states[second, index], states[first, index]


@inner_jit()
def exchange(states: Array, work: Scratch, leaving: int, least: float) -> None:
    """One step of Gauss-Jordan elimination. Pivots below `least` are rounding.

    In a large frame most pivots are zero, and so are most forces of a self-stress.
    """
    source, scale, count = states[leaving], 1.0 / work.pivots[leaving], 0
    for index in range(len(source)):
        value = source[index] * scale
        is_kept = abs(value) > (_ROUNDED_FORCE if index < len(source) - 3 else 0.0)
        source[index], work.nonzero[count] = value if is_kept else 0.0, index
        count += is_kept
    for slot in range(len(states)):
        pivot = work.pivots[slot]
        if abs(pivot) > least and slot != leaving:
            for place in range(count):
                states[slot, work.nonzero[place]] -= pivot * source[work.nonzero[place]]


@inner_jit()
def dual_simplex(matrix: Matrix, basis: Basis, work: Scratch, growing: int, enough: float) -> int:
    """Pivot to the largest factor on the growing load.

    CAPPED means that the factor is at least `enough`, which only a program with no other load may
    ask. If that is infinite, it means that the factor has no bound: the row that holds CAP is then
    a direction in which the state can move for ever.
    """
    tableau, constraints, pivots, prices = (
        basis.tableau,
        basis.constraints,
        work.pivots,
        work.prices,
    )
    size, largest = len(constraints), 0.0
    for slot in range(size):
        largest = max(largest, tableau[slot, growing])
    for slot in range(size):
        perturbation = _PERTURBATION * (1.0 + 0.618034 * slot - int(0.618034 * slot))
        prices[slot] = max(tableau[slot, growing] / largest, 0.0) + perturbation
    for _ in range(100 + 40 * size):
        unbounded = constraints[size - 1] == CAP and enough == np.inf
        state = tableau[size - unbounded]
        entering, place, worst = _most_violated(matrix, state, work)
        if state[growing] >= enough * (1.0 + worst):
            return CAPPED
        if worst <= (0.0 if unbounded else _TOLERANCE):
            return CAPPED if unbounded else OPTIMAL
        rates(matrix, tableau, entering, place, pivots)
        # The ratio test: the row whose price first falls to zero. A free one leaves either way.
        leaving, step, least = -1, np.inf, ROUNDING
        for slot in range(size):
            if constraints[slot] != CAP:
                least = max(least, _SMALLEST_PIVOT * abs(pivots[slot]))
        for slot in range(size):
            pivot = abs(pivots[slot]) if constraints[slot] == FREE else pivots[slot]
            if pivot > least and prices[slot] < step * pivot:
                leaving, step = slot, prices[slot] / pivot
        if leaving < 0:
            break
        for slot in range(size):
            pivot = abs(pivots[slot]) if constraints[slot] == FREE else pivots[slot]
            prices[slot] = max(prices[slot] - step * pivot, 1e-3 * _PERTURBATION)
        prices[leaving], constraints[leaving], basis.places[leaving] = step, entering, place
        exchange(tableau, work, leaving, 1e-5 * least)
    return STUCK


@inner_jit()
def _most_violated(matrix: Matrix, state: Array, work: Scratch) -> tuple[int, float, float]:
    """The constraint, the place on it, and the excess as a share of its strength."""
    sums, inverse, noise = work.sums, work.inverse_strength, 0.0
    for force in range(matrix.forces):
        noise += ROUNDING * abs(state[force])
    worst, chosen, chosen_place = 0.0, -1, 0.0
    sums.fill(0.0)
    for entry in range(matrix.starts[matrix.equations], np.uint32(len(matrix.values))):
        sums[matrix.rows[entry]] += matrix.values[entry] * state[matrix.columns[entry]]
    for row in range(np.uint32(matrix.equations), np.uint32(matrix.equations + matrix.limits)):
        if (sums[row] - noise) * inverse[row] > worst:
            worst, chosen = (sums[row] - noise) * inverse[row], row - matrix.equations
    for curve in range(len(matrix.curves)):
        rows = matrix.curves[curve]
        start, end, bulge, skew = sums[rows[0]], sums[rows[1]], sums[rows[2]], sums[rows[3]]
        if max(start, end) + bulge + abs(skew) > noise:
            place, height = peak(start, end, bulge, skew)
            share = (height - noise) / ((1.0 - place) / inverse[rows[0]] + place / inverse[rows[1]])
            if share > worst:
                worst, chosen, chosen_place = share, matrix.limits + curve, place
    return chosen, chosen_place, worst
