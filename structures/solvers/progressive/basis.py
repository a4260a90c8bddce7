"""An orthonormal basis for chosen rows of a matrix, grown one row at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from femrel.model import Array
from structures.frame.table import Indices
from structures.solvers.progressive.compiled import compilable_sums

NO_MEMBER = -1


class Basis(NamedTuple):
    """`rows[chosen] = lower @ unit`, as far as the first `NO_MEMBER` in `chosen`.

    It has room for one row more than can be independent.
    """

    rows: Array
    unit: Array
    lower: Array
    chosen: Indices


def empty_basis(rows: Array) -> Basis:
    width = rows.shape[-1]
    unit, lower = np.zeros((width + 1, width)), np.zeros((width + 1, width + 1))
    return Basis(rows, unit, lower, np.full(width + 2, NO_MEMBER, np.intp))


@compilable_sums
def span(basis: Basis, chosen: Indices, count: int) -> None:
    """Make the basis that of the first `count` chosen rows, by modified Gram-Schmidt.

    Leading rows that it already holds are kept, from this sample or an earlier one. They would
    come out the same to the last bit.
    """
    kept = 0
    while kept < count and basis.chosen[kept] == chosen[kept]:
        kept += 1
    unit, width = basis.unit, basis.unit.shape[1]
    for new in range(kept, count):
        for column in range(width):
            unit[new, column] = basis.rows[chosen[new], column]
        for old in range(new):
            overlap = basis.lower[new, old] = dot(unit[old], unit[new])
            add_multiple(unit[new], -overlap, unit[old])
        length = basis.lower[new, new] = np.sqrt(dot(unit[new], unit[new]))
        for column in range(width):
            unit[new, column] /= length
        basis.chosen[new], basis.chosen[new + 1] = chosen[new], NO_MEMBER


@compilable_sums
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@compilable_sums
def add_multiple(total: Array, factor: float, values: Array) -> None:
    for index in range(len(total)):
        total[index] += factor * values[index]


@compilable_sums
def solve_lower(lower: Array, values: Array, count: int) -> None:
    for row in range(count):
        values[row] = (values[row] - dot(lower[row, :row], values)) / lower[row, row]


@compilable_sums
def solve_transposed(lower: Array, values: Array, count: int) -> None:
    for row in range(count - 1, -1, -1):
        values[row] /= lower[row, row]
        add_multiple(values[:row], -values[row], lower[row])
