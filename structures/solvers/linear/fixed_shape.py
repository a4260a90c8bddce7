"""While a frame keeps its shape, its loads and outputs are fixed linear maps, found once."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy import sparse

from femrel.expressions import Call, Chain, Name, Node, Number
from femrel.model import Array
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.table import ONE, Indices, Table, stacked
from structures.mechanics.arrays import samples_first
from structures.mechanics.equations import Equations
from structures.mechanics.static import StaticProblem
from structures.mechanics.stiffness_matrix import StiffnessTerms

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

    def values(self, table: Table) -> Array:
        if table not in self._cases.of_table:
            return super().values(table)
        return (self._cases.of_table[table] == self._chosen) * table.constants


class FixedShape:
    """With `sizes` the size of each load case, and `solution` the `wanted` rows of the solution:

    the loads on the unknowns are `loads @ sizes`, and the outputs are
    `from_solution @ solution + from_loads @ sizes`.
    """

    def __init__(self, equations: Equations, batch: Batch) -> None:
        self.key, terms = batch.shape_key, equations.terms
        self.sample = shape = batch.take(slice(1))
        self.factors = terms.shape_factors(shape)
        step = max(1, _MEMBERS_AT_ONCE // len(batch.layout.ends))
        cases = _LoadCases([table for table, _ in batch.layout.loads.values()])
        self._sizes, self.cases = cases.sizes, len(cases.sizes)
        loads, outputs = [], []
        for start in range(0, self.cases, step):
            unit = _UnitLoads(shape, cases, range(self.cases)[start : start + step])
            held, left = StaticProblem(equations, unit).fixed_end_forces()
            still = np.zeros((1, *batch.layout.supported.shape))
            loads.append(sparse.csr_array(np.broadcast_to(left, (terms.size, unit.size)).T))
            outputs.append(
                sparse.csr_array(
                    stacked([*statics.outputs(unit, still, samples_first(held)).values()]).T
                )
            )
        self.loads = sparse.vstack(loads).T.tocsr()
        self.from_loads = sparse.vstack(outputs).T.tocsr()
        whole = _output_map(terms, shape)
        self.wanted = np.unique(whole.indices).astype(np.intp)
        self.from_solution = whole[:, self.wanted]
        kinds = [output.kind for output in batch.structure.outputs]
        self.is_displacement = np.equal(kinds, "displacement")

    def is_affine_in(self, names: Collection[str]) -> bool:
        """Whether the loads are of the first degree in a common factor on these inputs."""
        return all(_degree(size.tree, names) <= 1 for size in self._sizes)

    def sizes(self, batch: Batch) -> Array:
        """`(cases, samples)`."""
        return stacked([batch.value(size) for size in self._sizes])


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


def _output_map(terms: StiffnessTerms, shape: Batch) -> sparse.csr_array:
    """The outputs of an unloaded frame, from its displacements followed by its term forces."""
    layout, outputs = shape.layout, shape.structure.outputs
    members, width = layout.carries.shape
    unit_forces = np.broadcast_to(np.eye(width)[:, None], (width, members, width))
    at_ends = statics.unloaded_end_forces(shape, unit_forces)
    of_moves = sparse.lil_array((len(outputs), terms.size))
    of_basic = sparse.lil_array((len(outputs), members * width))
    for row, output in enumerate(outputs):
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
    return sparse.hstack([of_moves.tocsr(), of_basic.tocsr() @ terms.to_natural], format="csr")
