"""While a frame keeps its shape, its loads and outputs are fixed linear maps, found once."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

from femrel.expressions import Call, Chain, Name, Node, Number
from femrel.model import Array, BatchResponse
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.table import ONE, Indices, Table, stacked
from structures.mechanics import member_results
from structures.mechanics.arrays import samples_first
from structures.mechanics.equations import Equations
from structures.mechanics.static import StaticProblem

_MEMBERS_AT_ONCE = 50_000


class _LoadCases:
    """Each load as a constant times the size of one case. Loads of 2 * P and -P share a case."""

    def __init__(self, tables: list[Table]) -> None:
        numbers = {ONE: 0}
        self.of_table: dict[Table, Indices] = {}
        for table in tables:
            cases = [numbers.setdefault(size, len(numbers)) for size in (*table.distinct, ONE)]
            self.of_table[table] = np.array(cases)[table.columns]
        self.sizes = tuple(numbers)


class _UnitLoads(Batch):
    """One sample for a unit of each of some load cases."""

    def __init__(self, shape: Batch, cases: _LoadCases, chosen: range) -> None:
        super().__init__(shape.layout, shape.samples, len(chosen))
        self._cases, self._chosen = cases, np.array(chosen)[:, None]

    def by_entry(
        self, table: Table, entries: Indices | slice = slice(None), missing: float = np.inf
    ) -> Array:
        if table not in self._cases.of_table:
            return super().by_entry(table, entries, missing)
        return ((self._cases.of_table[table] == self._chosen) * table.constants).T[entries]


def shape_tables(layout: Layout) -> tuple[Table, ...]:
    """What must not vary: the geometry, the members present, and the places of loads."""
    return *layout.geometry, layout.presence, layout.span_loads["start"], layout.span_loads["stop"]


class FixedShape:
    """With `sizes` the size of each load case, and `solution` the `wanted` rows of the solution:

    the loads on the unknowns are `loads @ sizes`, and the values are
    `from_solution @ solution + from_loads @ sizes`. The values are the outputs at nodes and ends,
    then the basic forces and the displacements, if results along members need them.
    """

    def __init__(self, equations: Equations, batch: Batch) -> None:
        layout, self._terms = batch.layout, equations.terms
        self.sample = shape = batch.take(slice(1))
        self.factors = self._terms.shape_factors(shape)
        tables = [table for table, _ in layout.loads.values()]
        cases = _LoadCases([*tables, layout.span_loads["first"], layout.span_loads["last"]])
        self._sizes, self.cases = cases.sizes, len(cases.sizes)
        self._outputs = [output for output in batch.structure.outputs if not output.members]
        kinds = {output.kind for output in batch.structure.outputs if output.members}
        self._forces = layout.carries.size if kinds else 0
        self._moves = layout.size if "span displacement" in kinds else 0
        step, loads, values = max(1, _MEMBERS_AT_ONCE // len(layout.ends)), [], []
        for start in range(0, self.cases, step):
            unit = _UnitLoads(shape, cases, range(self.cases)[start : start + step])
            held, left = StaticProblem(equations, unit).fixed_end_forces()
            loads.append(sparse.csr_array(np.broadcast_to(left, (layout.size, unit.size)).T))
            still = np.zeros((1, *layout.supported.shape))
            rows: list[Any] = [*statics.outputs(unit, still, samples_first(held)).values()]
            rows += [*held.reshape(layout.carries.size, -1)[: self._forces], *[0.0] * self._moves]
            values.append(sparse.csr_array((stacked(rows) * np.ones(unit.size)).T))
        self.loads, self.from_loads = (sparse.vstack(x).T.tocsr() for x in (loads, values))
        whole = self._value_map(shape)
        self.wanted = np.unique(whole.indices).astype(np.intp)
        self.from_solution = whole[:, self.wanted]
        moves = [output.kind == "displacement" for output in self._outputs]
        self.is_displacement = np.array(moves + [False] * self._forces + [True] * self._moves)

    def is_affine_in(self, names: Collection[str]) -> bool:
        """Whether the outputs are of the first degree in a common factor on these loads."""
        return not self._forces and all(_degree(size.tree, names) <= 1 for size in self._sizes)

    def sizes(self, batch: Batch) -> Array:
        """`(cases, samples)`."""
        return stacked([batch.value(size) for size in self._sizes])

    def response(self, batch: Batch, values: Array, reasons: dict[int, str]) -> BatchResponse:
        values[:, list(reasons)] = np.nan
        at_ends, forces, moves = np.split(values, np.cumsum([len(self._outputs), self._forces]))
        found = {output.name: row for output, row in zip(self._outputs, at_ends, strict=True)}
        if not self._forces:
            return BatchResponse(found, reasons=reasons)
        natural = samples_first(forces.reshape(*batch.layout.carries.shape, -1))
        moved = (
            statics.at_each_node(batch, moves.T)
            if "span displacement" in {x.kind for x in batch.structure.outputs}
            else None
        )
        along, labels = member_results.from_natural_forces(batch, natural, moved)
        for column in along.values():
            column[list(reasons)] = np.nan
        ordered = {x.name: (along if x.members else found)[x.name] for x in batch.structure.outputs}
        return BatchResponse(ordered, reasons=reasons, labels=labels)

    def _value_map(self, shape: Batch) -> sparse.csr_array:
        """Of an unloaded frame, from its displacements followed by its term forces."""
        layout, terms = shape.layout, self._terms
        members, width = layout.carries.shape
        unit_forces = np.broadcast_to(np.eye(width)[:, None], (width, members, width))
        at_ends = statics.unloaded_end_forces(shape, unit_forces)
        of_moves = sparse.lil_array((len(self._outputs), terms.size))
        of_basic = sparse.lil_array((len(self._outputs), members * width))
        for row, output in enumerate(self._outputs):
            index, component = output.index, output.component
            if output.kind == "force":
                coefficients = output.sign * at_ends[:, index, output.end, component]
                of_basic[row, index * width + np.arange(width)] = coefficients
            elif output.kind == "reaction":
                for member, end in np.argwhere(layout.ends == index):
                    coefficients = shape.compatibility[0, member, :, end * width + component]
                    of_basic[row, member * width + np.arange(width)] = coefficients
            elif (equation := layout.equations[index, component]) >= 0:
                of_moves[row, terms.columns_of[equation]] = 1.0
        moves = sparse.eye_array(terms.size, format="csr")[terms.columns_of[: self._moves]]
        blocks = [
            [of_moves, of_basic.tocsr() @ terms.to_natural],
            [None, terms.to_natural[: self._forces]],
            [moves, None],
        ]
        return sparse.block_array(blocks, format="csr")


def _degree(node: Node, names: Collection[str]) -> float:
    """As a polynomial in a common factor on the names; infinite if it is none."""
    if isinstance(node, Name | Number):
        return isinstance(node, Name) and node.name in names
    parts = [
        _degree(x, names) for x in (node.arguments if isinstance(node, Call) else node.operands)
    ]
    operators = {node.function} if isinstance(node, Call) else set(node.operators)
    if operators <= {"+", "-", "negative"} or not any(parts):
        return max(parts)
    if isinstance(node, Chain) and operators <= {"*", "/"}:
        divides = any(
            part and sign == "/" for sign, part in zip(node.operators, parts[1:], strict=True)
        )
        return np.inf if divides else sum(parts)
    return np.inf
