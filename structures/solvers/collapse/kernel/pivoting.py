"""The dual simplex on a tableau of states: bring in the most violated limit until none is.

Every row of a tableau is a state in equilibrium. There is a self-stress for each redundant force,
which raises the constraint held in its own slot by one and leaves the others as they are. Two more
rows carry the growing load and the constant terms, and disturb none of these constraints. The last
slot holds the constraint that stops the load. It is kept out of the tableau, because the load
reaches every member, and would fill rows that are otherwise sparse.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import LIVE, Indices, Matrix, Positions, compilable
from structures.solvers.collapse.kernel.certificate import peak, shares

# What a slot holds before any limit: its redundant force, or the factor on the growing load.
FREE, CAP = -1, -2
OPTIMAL, CAPPED, STUCK = 0, 1, 2

_TOLERANCE = 2e-8
_SMALLEST_PIVOT = 1e-9
ROUNDING = 1e-12
_ROUNDED_FORCE = 1e-13
# Large enough to break ties between rows, so that the simplex cannot cycle, and no larger.
_PERTURBATION = 1e-11
_LEAST_WORK = 1e-3
# In rows up to this long, finding the zeros costs more than multiplying by them.
_NARROW = 100
# Once every excess is below this share, the mechanism is mostly known and only its inner hinges
# still move, so the other limits are not looked at until these are in place.
_SETTLED = 0.02
# Nearer to 1, pivots are larger and so more accurate; nearer to 0, the tableau stays sparser.
_LEAST_RATIO = 0.1


class Basis(NamedTuple):
    tableau: Array
    constraints: Indices
    places: Array


class Scratch(NamedTuple):
    state: Array
    pivots: Array  # the entering constraint's value in each row of the tableau
    closing: Array  # the same for the last slot's: minus each slot's multiplier, in proportion
    prices: Array  # each slot's multiplier, perturbed
    # By row of the matrix: its terms in the factors of the tableau's last two rows, and its value.
    growing: Array
    constant: Array
    sums: Array
    inverse_strength: Array
    nonzero: Positions


@compilable
def rates(
    matrix: Matrix, states: Array, work: Scratch, constraint: int, place: float, pivots: Array
) -> None:
    """A constraint's value in each of the states. The equations count back from -1."""
    count = len(states)
    for slot in range(count):
        pivots[slot] = 0.0
    curve, multiples = constraint - matrix.limits, shares(place)
    for part in range(1 if curve < 0 else 4):
        row = matrix.equations + constraint if curve < 0 else matrix.curves[curve, part]
        share = 1.0 if curve < 0 else multiples[part]
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            value, column = share * matrix.values[entry], matrix.columns[entry]
            for slot in range(count):
                pivots[slot] += value * states[slot, column]
        if constraint >= 0:
            pivots[count - 2] += share * work.growing[row]
            pivots[count - 1] += share * work.constant[row]


@compilable
def add_multiple(total: Array, factor: float, values: Array) -> None:
    for index in range(len(total) if factor != 0.0 else 0):
        total[index] += factor * values[index]


@compilable
def exchange(states: Array, pivots: Array, leaving: int, nonzero: Positions) -> None:
    """One step of Gauss-Jordan elimination. `nonzero` is room for a row's indices.

    In a large frame most pivots are zero, and so are most forces of a self-stress.
    """
    source, scale, width = states[leaving], 1.0 / pivots[leaving], states.shape[1]
    for index in range(width):
        value = source[index] * scale
        source[index] = value if abs(value) > _ROUNDED_FORCE or index >= width - 3 else 0.0
    count = 0 if width > _NARROW else width
    for index in range(width - count):
        nonzero[count] = index
        count += source[index] != 0.0
    for slot in range(len(states)):
        pivot, target = pivots[slot], states[slot]
        if abs(pivot) <= _ROUNDED_FORCE or slot == leaving:
            continue
        if 5 * count > width:
            for index in range(width):
                target[index] -= pivot * source[index]
        else:
            for place in range(count):
                target[nonzero[place]] -= pivot * source[nonzero[place]]


@compilable
def dual_simplex(matrix: Matrix, basis: Basis, work: Scratch, growing: int, enough: float) -> int:
    """Pivot to the largest factor on the growing load, which ends in `work.state`.

    CAPPED means that the factor is at least `enough`, which only a program with no other load may
    ask. If that is infinite, it means that the factor has no bound, and the state is a direction.
    """
    tableau, constraints, places = basis.tableau, basis.constraints, basis.places
    state, pivots, closing, prices = work.state, work.pivots, work.closing, work.prices
    last, settled = len(constraints) - 1, False
    for count in range(100 + 40 * len(constraints)):
        if constraints[last] != CAP:
            rates(matrix, tableau, work, constraints[last], places[last], closing)
        # An earlier sample's mechanism is no start if this sample's loads do no work on it.
        if constraints[last] == CAP or (count == 0 and closing[last] < _LEAST_WORK):
            closing.fill(0.0)
            constraints[last], closing[last] = CAP, 1.0
        if count == 0:
            for slot in range(last):
                spread = 1.0 + 0.618034 * slot - int(0.618034 * slot)
                prices[slot] = max(-closing[slot], 0.0) + _PERTURBATION * spread
            prices[last] = 1.0
        unbounded = constraints[last] == CAP and enough == np.inf
        factor = 1.0 if unbounded else -closing[last + 1] / closing[last]
        constant = 0.0 if unbounded else 1.0
        for index in range(len(state)):
            state[index] = factor * tableau[last, index] + constant * tableau[last + 1, index]
        entering, place, worst = -1, 0.0, 0.0
        if settled:
            entering, place, worst = _highest_hinge(matrix, constraints, work, factor)
        if worst <= _TOLERANCE:
            entering, place, worst = _most_violated(matrix, work, factor, constant)
        settled = (
            worst < _SETTLED and entering >= matrix.limits and not unbounded and growing == LIVE
        )
        if state[growing] >= enough * (1.0 + worst):
            return CAPPED
        if worst <= (0.0 if unbounded else _TOLERANCE):
            return CAPPED if unbounded else OPTIMAL
        rates(matrix, tableau, work, entering, place, pivots)
        leaving = _ratio_test(constraints, pivots, closing, prices)
        if leaving < 0:
            break
        constraints[leaving], places[leaving] = entering, place
        if leaving < last:
            # Either of the two can take the free slot, while the other stops the load.
            turns = abs(pivots[leaving]) < _LEAST_RATIO * abs(closing[leaving])
            exchange(tableau, closing if turns else pivots, leaving, work.nonzero)
            if turns:
                constraints[leaving], constraints[last] = constraints[last], entering
                places[leaving], places[last] = places[last], place
                prices[leaving], prices[last] = prices[last], prices[leaving]
    return STUCK


@compilable
def _ratio_test(constraints: Indices, pivots: Array, closing: Array, prices: Array) -> int:
    """The slot whose price first falls to zero, or -1; a free one leaves either way.

    The prices are brought up to date, with the entering constraint's in that slot.
    """
    last = len(constraints) - 1
    load, least = pivots[last] / closing[last], ROUNDING
    for slot in range(last):
        least = max(least, _SMALLEST_PIVOT * (abs(pivots[slot]) + abs(load * closing[slot])))
    leaving, step = (last, prices[last] / load) if load > least else (-1, np.inf)
    for slot in range(last):
        pivot = pivots[slot] - load * closing[slot]
        pivot = abs(pivot) if constraints[slot] == FREE else pivot
        if pivot > least and prices[slot] < step * pivot:
            leaving, step = slot, prices[slot] / pivot
    for slot in range(last + 1):
        pivot = pivots[slot] - load * closing[slot] if slot < last else load
        pivot = abs(pivot) if constraints[slot] == FREE else pivot
        price = max(prices[slot] - step * pivot, 1e-3 * _PERTURBATION)
        prices[slot] = step if slot == leaving else price
    return leaving


@compilable
def _most_violated(
    matrix: Matrix, work: Scratch, factor: float, constant: float
) -> tuple[int, float, float]:
    """The constraint, the place on it, and the excess as a share of its strength."""
    state, sums, inverse, noise = work.state, work.sums, work.inverse_strength, 0.0
    for force in range(matrix.forces):
        noise += ROUNDING * abs(state[force])
    worst, chosen, chosen_place = 0.0, -1, 0.0
    for row in range(len(inverse)):
        sums[row] = factor * work.growing[row] + constant * work.constant[row]
    for entry in range(matrix.starts[matrix.equations], matrix.starts[-1]):
        sums[matrix.rows[entry]] += matrix.values[entry] * state[matrix.columns[entry]]
    for row in range(np.uint32(matrix.equations), np.uint32(matrix.equations + matrix.limits)):
        if (sums[row] - noise) * inverse[row] > worst:
            worst, chosen = (sums[row] - noise) * inverse[row], row - matrix.equations
    for curve in range(len(matrix.curves)):
        rows = matrix.curves[curve]
        if max(sums[rows[0]], sums[rows[1]]) + sums[rows[2]] + abs(sums[rows[3]]) > noise:
            place, share = _top(rows, sums, inverse, noise)
            if share > worst:
                worst, chosen, chosen_place = share, matrix.limits + curve, place
    return chosen, chosen_place, worst


@compilable
def _highest_hinge(
    matrix: Matrix, constraints: Indices, work: Scratch, factor: float
) -> tuple[int, float, float]:
    """The same among the curves that are held already."""
    worst, chosen, chosen_place = 0.0, -1, 0.0
    for slot in range(len(constraints)):
        if constraints[slot] >= matrix.limits:
            rows = matrix.curves[constraints[slot] - matrix.limits]
            for part in range(4):
                row = rows[part]
                total = factor * work.growing[row] + work.constant[row]
                for entry in range(matrix.starts[row], matrix.starts[row + 1]):
                    total += matrix.values[entry] * work.state[matrix.columns[entry]]
                work.sums[row] = total
            place, share = _top(rows, work.sums, work.inverse_strength, 0.0)
            if _SETTLED > share > worst:
                worst, chosen, chosen_place = share, constraints[slot], place
    return chosen, chosen_place, worst


@compilable
def _top(rows: Positions, sums: Array, inverse: Array, noise: float) -> tuple[float, float]:
    """The place of a curve's top, and the excess there as a share of its strength."""
    place, height = peak(sums[rows[0]], sums[rows[1]], sums[rows[2]], sums[rows[3]])
    return place, (height - noise) / ((1.0 - place) / inverse[rows[0]] + place / inverse[rows[1]])
