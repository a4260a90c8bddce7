"""Assembles and solves the stiffness equations of many samples, `LANES` side by side."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from femrel.model import Array
from structures.frame.table import Flags, Indices
from structures.mechanics.lanes import LANES, get, put
from structures.mechanics.skyline import backward, compiled, factor, forward

_MOST_REFINEMENTS = 5
_BALANCED = 1e-12
# Beyond these, rounding could hide a mechanism; such a sample is left to a closer look.
_LEAST_PIVOT = 1e-11
_MOST_TRIAL_WORK = 1e12


class Pattern(NamedTuple):
    """`B` in compressed rows, the skyline, and which rigidity each term has.

    `groups` joins a node's translations, and its rotations: their pivots share a yardstick.
    """

    starts: Indices
    columns: Indices
    first: Indices
    diagonal: Indices
    groups: Indices
    which: Indices


class Numbers(NamedTuple):
    """Each has one column, or one for each sample. `moves` is 0 for an idle unknown, else 1.

    `loads` may hold several cases, one below the other.
    """

    entries: Array
    shape_factors: Array
    rigidities: Array
    loads: Array
    moves: Array


class KernelSolver:
    """Hands arrays to the compiled functions. The arguments are those of `Pattern`."""

    def __init__(self, columns: Indices, starts: Indices, first: Indices, groups: Indices) -> None:
        diagonal = np.cumsum(np.arange(len(first)) - first + 1) - 1
        parts = (starts, columns, first, diagonal, groups, np.zeros(len(starts) - 1))
        self._pattern = Pattern(*(np.ascontiguousarray(part, np.intp) for part in parts))
        self._trial_load = np.random.default_rng(0).normal(size=len(first))

    def compile(self, *, inertia: bool) -> None:
        """Compiles the kernel, or loads it from disk, by giving it no samples."""
        empty, load, rows = np.empty((0, 0)), self._trial_load, np.empty(0, np.intp)
        numbers = Numbers(empty, empty, empty, empty, empty)
        solve_all(self._pattern, numbers, load, load, rows, empty, np.empty(0, bool))
        if inertia:
            count_all(self._pattern, numbers, np.empty(0), np.empty(0))

    def solve(
        self, arrays: tuple[Any, ...], weights: Array, wanted: Indices, found: Array, trusted: Flags
    ) -> None:
        """`arrays` are the arguments of `_inputs`. Marks the solutions that are beyond doubt."""
        solve_all(*self._inputs(*arrays), weights, self._trial_load, wanted, found, trusted)

    def count(
        self, entries: Array, stiffness: Array, moves: Array, count: Array, logarithm: Array
    ) -> None:
        inputs = self._inputs(
            entries, stiffness, np.ones((1, 1)), self._pattern.which, moves[:0], moves
        )
        count_all(*inputs, count, logarithm)

    def _inputs(
        self, entries: Array, factors: Array, rigidities: Array, which: Indices, *others: Array
    ) -> tuple[Pattern, Numbers]:
        # Members along the global axes leave many entries zero.
        used, whole = np.flatnonzero(entries.any(axis=1)), self._pattern
        starts = np.searchsorted(used, whole.starts)
        arrays = (entries[used], factors, rigidities, *others)
        return (
            whole._replace(starts=starts, columns=whole.columns[used], which=which),
            Numbers(*(np.require(array, float, ["C", "W"]) for array in arrays)),
        )


@compiled
def solve_all(
    pattern: Pattern,
    numbers: Numbers,
    weights: Array,
    trial_load: Array,
    wanted: Indices,
    found: Array,
    trusted: Flags,
) -> None:
    """Fills `found` with the `wanted` rows of the displacements followed by the term forces."""
    size, terms = len(pattern.first), len(pattern.which)
    lanes = _empty_lanes(numbers)
    matrix, inverse, scales = _rows(pattern.diagonal[-1] + 1), _rows(size), _rows(size)
    stiffness, solution = _rows(terms), _rows(size + terms)
    residual, work, doubt = _rows(size), _rows(size), np.empty(LANES)
    for start in range(0, len(trusted), LANES):
        _factor(pattern, numbers, start, lanes, stiffness, matrix, scales, inverse)
        _doubt_pivots(pattern, trial_load, matrix, inverse, scales, work, doubt)
        used = min(LANES, len(trusted) - start)
        for case in range(len(lanes.loads) // size):
            loads = lanes.loads[case * size : (case + 1) * size]
            solution.fill(0.0)
            for i in range(size):
                put(residual, i, get(loads, i))
            for step in range(_MOST_REFINEMENTS):
                for i in range(size):
                    put(work, i, get(residual, i))
                forward(pattern.first, pattern.diagonal, matrix, work)
                backward(pattern.first, pattern.diagonal, matrix, inverse, work)
                _advance(pattern, lanes.entries, stiffness, work, solution, residual)
                if _balanced(residual, loads, weights, doubt, step == _MOST_REFINEMENTS - 1):
                    break
            for row in range(len(wanted)):
                for lane in range(used):
                    found[case * len(wanted) + row, start + lane] = solution[wanted[row], lane]
        for lane in range(used):
            trusted[start + lane] = doubt[lane] == 0


@compiled
def count_all(pattern: Pattern, numbers: Numbers, count: Array, logarithm: Array) -> None:
    """Adds up each sample's negative pivots, and the logarithms of the sizes of all of them."""
    size, lanes = len(pattern.first), _empty_lanes(numbers)
    matrix, inverse, scales = _rows(pattern.diagonal[-1] + 1), _rows(size), _rows(size)
    stiffness = _rows(len(pattern.which))
    for start in range(0, len(count), LANES):
        _factor(pattern, numbers, start, lanes, stiffness, matrix, scales, inverse)
        for lane in range(min(LANES, len(count) - start)):
            product, negative, total = 1.0, 0, 0.0
            for i in range(size):
                if lanes.moves[i, lane]:
                    negative += inverse[i, lane] < 0
                    product *= abs(inverse[i, lane])
                # A logarithm costs more than the rest, so it is taken just short of an overflow.
                if not 1e-200 < product < 1e200 or i == size - 1:
                    total, product = total - np.log(product), 1.0
            count[start + lane], logarithm[start + lane] = negative, total


@compiled
def _empty_lanes(numbers: Numbers) -> Numbers:
    return Numbers(
        _rows(len(numbers.entries)),
        _rows(len(numbers.shape_factors)),
        _rows(len(numbers.rigidities)),
        _rows(len(numbers.loads)),
        _rows(len(numbers.moves)),
    )


@compiled
def _factor(
    pattern: Pattern,
    numbers: Numbers,
    start: int,
    lanes: Numbers,
    stiffness: Array,
    matrix: Array,
    scales: Array,
    inverse: Array,
) -> None:
    for index in range(len(numbers)):
        if start == 0 or numbers[index].shape[1] > 1:
            _fill_lanes(numbers[index], start, lanes[index])
    _assemble(pattern, lanes, stiffness, matrix, scales)
    factor(pattern.first, pattern.diagonal, lanes.moves, matrix, inverse)


@compiled
def _rows(count: int) -> Array:
    """Aligned to a cache line: a vector that straddles two costs double."""
    spare = np.empty(count * LANES + 8)
    skip = (8 - np.intp(spare.ctypes.data) // 8 % 8) % 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)


@compiled
def _fill_lanes(source: Array, start: int, target: Array) -> None:
    """Lanes past the last sample repeat it."""
    last = source.shape[1] - 1
    for row in range(len(source)):
        for lane in range(LANES):
            target[row, lane] = source[row, np.uintp(min(start + lane, last))]


@compiled
def _assemble(
    pattern: Pattern, lanes: Numbers, stiffness: Array, matrix: Array, scales: Array
) -> None:
    starts, columns, diagonal = pattern.starts, pattern.columns, pattern.diagonal
    matrix.fill(0.0)
    for term, product in enumerate(pattern.which):
        k = get(lanes.shape_factors, term) * get(lanes.rigidities, product)
        put(stiffness, term, k)
        for a in range(starts[term], starts[term + 1]):
            row, force = diagonal[columns[a]] - columns[a], k * get(lanes.entries, a)
            for b in range(starts[term], a + 1):
                place = row + columns[b]
                put(matrix, place, get(matrix, place) + force * get(lanes.entries, b))
    scales.fill(0.0)
    for i, group in enumerate(pattern.groups):
        put(scales, group, get(scales, group) + get(matrix, diagonal[i]))


@compiled
def _doubt_pivots(
    pattern: Pattern,
    trial_load: Array,
    matrix: Array,
    inverse: Array,
    scales: Array,
    work: Array,
    doubt: Array,
) -> None:
    """Counts doubtful pivots. The work of an arbitrary load shows those that rounding inflated."""
    for i, group in enumerate(pattern.groups):
        for lane in range(LANES):
            work[i, lane] = trial_load[i] * np.sqrt(scales[group, lane])
    forward(pattern.first, pattern.diagonal, matrix, work)
    doubt.fill(0.0)
    for i, group in enumerate(pattern.groups):
        for lane in range(LANES):
            flexibility = inverse[i, lane]
            doubt[lane] += not (
                (flexibility >= 0)
                & (flexibility * scales[group, lane] * _LEAST_PIVOT < 1)
                & (flexibility * work[i, lane] * work[i, lane] < _MOST_TRIAL_WORK)
            )


@compiled
def _advance(
    pattern: Pattern,
    entries: Array,
    stiffness: Array,
    step: Array,
    solution: Array,
    residual: Array,
) -> None:
    """Adds a step of displacements, and takes the forces that it causes off the residual."""
    starts, columns, size = pattern.starts, pattern.columns, len(step)
    for i in range(size):
        put(solution, i, get(solution, i) + get(step, i))
    for term in range(len(stiffness)):
        first, stop = starts[term], starts[term + 1]
        if first == stop:
            continue
        stretch = get(entries, first) * get(step, columns[first])
        for a in range(first + 1, stop):
            stretch = stretch + get(entries, a) * get(step, columns[a])
        force = stretch * get(stiffness, term)
        put(solution, size + term, get(solution, size + term) + force)
        for a in range(first, stop):
            put(residual, columns[a], get(residual, columns[a]) - get(entries, a) * force)


@compiled
def _balanced(residual: Array, loads: Array, weights: Array, doubt: Array, is_last: bool) -> bool:
    """Whether every undoubted lane is in equilibrium. The last time, doubts those that are not."""
    excess = np.zeros(LANES)
    for i, weight in enumerate(weights):
        for lane in range(LANES):
            excess[lane] += weight * (abs(residual[i, lane]) - _BALANCED * abs(loads[i, lane]))
    balanced = True
    for lane in range(LANES):
        if doubt[lane] == 0 and not excess[lane] <= 0:
            balanced = False
            doubt[lane] += is_last
    return balanced
