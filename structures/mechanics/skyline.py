"""`L D L'` of symmetric matrices in skyline storage, `LANES` of them at a time.

Row `i` runs from column `first[i]` to the diagonal, which is stored at `diagonal[i]`.
"""

from __future__ import annotations

from numba import njit

from femrel.model import Array
from structures.frame.table import Indices
from structures.mechanics.compilation import cached_jit
from structures.mechanics.lanes import LANES, get, put

compiled = cached_jit()


@compiled
def factor(first: Indices, diagonal: Indices, moves: Array, matrix: Array, inverse: Array) -> None:
    """In place. `inverse` gets one over `D`, or 0 for an unknown that is held: `moves` is 0."""
    for i in range(len(first)):
        row = diagonal[i] - i
        j = first[i] + 1
        while j < i:
            # Three columns at once share their loads, and do not wait for each other's sums.
            if j + 2 < i and max(first[j], first[j + 1], first[j + 2]) <= first[i]:
                _reduce_three(matrix, row, diagonal, first[i], j)
                j += 3
            else:
                total, other = get(matrix, row + j), diagonal[j] - j
                for k in range(max(first[i], first[j]), j):
                    total = total - get(matrix, row + k) * get(matrix, other + k)
                put(matrix, row + j, total)
                j += 1
        pivot = get(matrix, row + i)
        for j in range(first[i], i):
            entry = get(matrix, row + j)
            ratio = entry * get(inverse, j)
            pivot = pivot - ratio * entry
            put(matrix, row + j, ratio)
        put(inverse, i, pivot)
        for lane in range(LANES):
            inverse[i, lane] = 1.0 / inverse[i, lane] if moves[i, lane] else 0.0


@njit(inline="always")
def _reduce_three(matrix: Array, row: int, diagonal: Indices, start: int, j: int) -> None:
    a, b, c = get(matrix, row + j), get(matrix, row + j + 1), get(matrix, row + j + 2)
    row_a, row_b, row_c = diagonal[j] - j, diagonal[j + 1] - j - 1, diagonal[j + 2] - j - 2
    for k in range(start, j):
        entry = get(matrix, row + k)
        a = a - entry * get(matrix, row_a + k)
        b = b - entry * get(matrix, row_b + k)
        c = c - entry * get(matrix, row_c + k)
    b = b - a * get(matrix, row_b + j)
    c = c - a * get(matrix, row_c + j) - b * get(matrix, row_c + j + 1)
    put(matrix, row + j, a)
    put(matrix, row + j + 1, b)
    put(matrix, row + j + 2, c)


@compiled
def forward(first: Indices, diagonal: Indices, matrix: Array, work: Array) -> None:
    for i in range(len(first)):
        total, row = get(work, i), diagonal[i] - i
        for j in range(first[i], i):
            total = total - get(matrix, row + j) * get(work, j)
        put(work, i, total)


@compiled
def backward(first: Indices, diagonal: Indices, matrix: Array, inverse: Array, work: Array) -> None:
    for i in range(len(first)):
        put(work, i, get(work, i) * get(inverse, i))
    for i in range(len(first) - 1, -1, -1):
        known, row = get(work, i), diagonal[i] - i
        for j in range(first[i], i):
            put(work, j, get(work, j) - get(matrix, row + j) * known)
