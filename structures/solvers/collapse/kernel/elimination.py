"""Solving the equilibrium equations once, which leaves the redundant forces as unknowns."""

from __future__ import annotations

from structures.solvers.collapse.kernel.arrays import Matrix, Reduced, compiled

_SMALLEST_PIVOT = 1e-7
_ROUNDING = 1e-14


@compiled
def eliminate(matrix: Matrix, reduced: Reduced) -> bool:
    """Express every force in the redundant ones. False if the structure may be a mechanism."""
    tableau, basic = reduced.tableau, reduced.basic
    tableau.fill(0.0)
    for entry in range(len(matrix.values)):
        if matrix.rows[entry] < matrix.equations and matrix.columns[entry] < matrix.forces:
            tableau[matrix.rows[entry], matrix.columns[entry]] += matrix.values[entry]
    for row in range(matrix.equations):
        tableau[row, matrix.forces + row] = 1.0
        _clear(reduced, row, 0, row)
        largest = 0.0
        for column in range(matrix.forces):
            if abs(tableau[row, column]) > largest:
                largest, basic[row] = abs(tableau[row, column]), column
        if largest < _SMALLEST_PIVOT:
            return False
        scale = 1.0 / tableau[row, basic[row]]
        for column in range(tableau.shape[1]):
            tableau[row, column] *= scale
        tableau[row, basic[row]] = 1.0
    for row in range(matrix.equations - 2, -1, -1):
        _clear(reduced, row, row + 1, matrix.equations)
    _expand_redundants(matrix, reduced)
    return True


@compiled
def _clear(reduced: Reduced, row: int, first: int, stop: int) -> None:
    """Remove from a row the basic forces of some other rows."""
    target = reduced.tableau[row]
    for other in range(first, stop):
        factor = target[reduced.basic[other]]
        if abs(factor) > _ROUNDING:
            source = reduced.tableau[other]
            for column in range(len(target)):
                target[column] -= factor * source[column]


@compiled
def _expand_redundants(matrix: Matrix, reduced: Reduced) -> None:
    expansion, table = reduced.expansion, reduced.table
    expansion.fill(0.0)
    is_basic = expansion[len(expansion) - 1]
    for force in reduced.basic:
        is_basic[force] = 1.0
    column = 0
    for force in range(matrix.forces):
        if is_basic[force] == 0.0:
            expansion[column, force] = 1.0
            for row in range(matrix.equations):
                expansion[column, reduced.basic[row]] = -reduced.tableau[row, force]
            column += 1
    is_basic.fill(0.0)
    table.fill(0.0)
    for entry in range(len(matrix.values)):
        row, force = int(matrix.rows[entry]) - matrix.equations, matrix.columns[entry]
        if row >= 0 and force < matrix.forces:
            for redundant in range(column):
                table[redundant, row] += matrix.values[entry] * expansion[redundant, force]


@compiled
def apply_loads(matrix: Matrix, reduced: Reduced) -> None:
    """Fill the three columns that change with loads and strengths."""
    expansion, table = reduced.expansion, reduced.table
    live = len(table) - 3
    dead, strength = live + 1, live + 2
    for column in range(live, len(table)):
        expansion[column].fill(0.0)
        expansion[column, matrix.forces + column - live] = 1.0
        table[column].fill(0.0)
    for entry in range(len(matrix.values)):
        row, column, value = matrix.rows[entry], matrix.columns[entry], matrix.values[entry]
        if row >= matrix.equations:
            limit = row - matrix.equations
            if column >= matrix.forces:
                table[live + column - matrix.forces, limit] += value
            else:
                table[live, limit] += value * expansion[live, column]
                table[dead, limit] += value * expansion[dead, column]
        elif column >= matrix.forces:
            state = expansion[live + column - matrix.forces]
            for equation in range(matrix.equations):
                influence = reduced.tableau[equation, matrix.forces + row]
                state[reduced.basic[equation]] -= value * influence
    for limit in range(matrix.limits):
        reduced.inverse_strength[limit] = 1.0 / (1e-100 - table[strength, limit])
