"""The direct stiffness method on whole batches, doing once whatever the batch does not vary."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import cached_property

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame import statics
from structures.frame.batch import Batch
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.frame.table import stacked
from structures.mechanics.equations import Equations
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.member_loads import fixed_end_forces, unbalanced_loads
from structures.solvers.base import Solver
from structures.solvers.linear.fixed_shape import FixedShape
from structures.solvers.linear.influence import Influence, common_scale

_LARGEST_BATCH = 16_384
_SMALLEST_BATCH = 16
_OPERATIONS_IN_A_BATCH = 2e10
_NUMBERS_AT_ONCE = 1_000_000


class StiffnessSolver(Solver):
    packages = ("numba",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._kinematics = Kinematics(layout)
        self._terms = self._kinematics.terms
        self._shape: FixedShape | None = None
        self._influence: tuple[bytes, Influence] | None = None
        self._shape_tables = (layout.coordinates, layout.orientations, layout.presence)
        reshapes = any(table.distinct for table in self._shape_tables)
        self._may_refactor = reshapes or len(self._terms.rigidities.products) > 1
        self._equations = Equations(self._kinematics, worth_compiling=self._may_refactor)
        # How many samples' whole geometry and end forces to hold at a time.
        self._step = max(1, super().batch_size // 4)

    @cached_property
    def batch_size(self) -> int:
        numbers = len(self.structure.input_names()) + len(self.output_names)
        size = min(_LARGEST_BATCH, 4 * _NUMBERS_AT_ONCE / numbers)
        if self._may_refactor:
            size = min(size, _OPERATIONS_IN_A_BATCH / (1 + (self._terms.heights**2).sum()))
        return max(_SMALLEST_BATCH, int(size))

    def prepare(self) -> None:
        if self._equations.uses_kernel:
            self._equations.kernel.compile()

    def solve(self, batch: Batch) -> BatchResponse:
        if batch.varies(*self._shape_tables):
            return self._in_parts(batch, self._step, self._solve_any_shape)
        if self._kinematics.free_equations(batch)[0] >= 0:
            reasons = self._kinematics.mechanisms(batch)
            return self._response(np.full((len(self.output_names), batch.size), np.nan), reasons)
        if self._shape is None or self._shape.key != batch.shape_key:
            self._shape, self._influence = FixedShape(self._terms, batch, self._step), None
        shape = self._shape
        # One sample cannot show what varies, and the kernel solves it soonest.
        is_lone = batch.size == 1 and self._equations.uses_kernel
        if not is_lone and (scaled := common_scale(self._terms.rigidities.values(batch))):
            # A load case that cannot be balanced may be absent from some samples: try each alone.
            with contextlib.suppress(UnsolvedError):
                return self._solve_scaled(shape, batch, *scaled)
        step = max(_SMALLEST_BATCH, _NUMBERS_AT_ONCE // (1 + self._terms.size))
        return self._in_parts(batch, step, lambda part: self._solve_fixed_shape(shape, part))

    def state(self, batch: Batch) -> State:
        displacements, basic, reasons = self._fields(batch)
        if reasons:
            raise UnsolvedError(reasons[0])
        return State(displacements[0], statics.end_forces(batch, basic)[0])

    def _solve_scaled(
        self, shape: FixedShape, batch: Batch, rigidities: Array, scale: Array
    ) -> BatchResponse:
        if self._influence is None or self._influence[0] != rigidities.tobytes():
            factor = self._equations.factor(batch, rigidities)
            influence = Influence(shape, factor, self._terms.weights(batch))
            self._influence = rigidities.tobytes(), influence
        values = self._influence[1].outputs(shape.sizes(batch), scale, batch.size)
        return self._response(values * np.ones(batch.size), {})

    def _solve_fixed_shape(self, shape: FixedShape, batch: Batch) -> tuple[Array, dict[int, str]]:
        sizes = shape.sizes(batch)
        solution, reasons = self._equations.solve(batch, shape.loads @ sizes, shape.wanted)
        return shape.from_solution @ solution + shape.from_loads @ sizes, reasons

    def _solve_any_shape(self, batch: Batch) -> tuple[Array, dict[int, str]]:
        displacements, basic, reasons = self._fields(batch)
        return stacked([*statics.outputs(batch, displacements, basic).values()]), reasons

    def _fields(self, batch: Batch) -> tuple[Array, Array, dict[int, str]]:
        """Every displacement and basic force."""
        terms, held = self._terms, fixed_end_forces(batch)
        loads = unbalanced_loads(batch, held).T[terms.order]
        everything = np.arange(terms.size + terms.count)
        solution, reasons = self._equations.solve(batch, loads, everything)
        basic = (terms.to_basic @ solution[terms.size :]).T.reshape(-1, *held.shape[1:])
        return statics.at_each_node(batch, solution[terms.columns_of].T), basic + held, reasons

    def _in_parts(
        self, batch: Batch, step: int, solve: Callable[[Batch], tuple[Array, dict[int, str]]]
    ) -> BatchResponse:
        values = np.empty((len(self.output_names), batch.size))
        reasons: dict[int, str] = {}
        for start, part in zip(range(0, batch.size, step), batch.parts(step), strict=True):
            values[:, start : start + step], unsolved = solve(part)
            reasons |= {start + row: reason for row, reason in unsolved.items()}
        return self._response(values, reasons)

    def _response(self, values: Array, reasons: dict[int, str]) -> BatchResponse:
        values[:, list(reasons)] = np.nan
        return BatchResponse(dict(zip(self.output_names, values, strict=True)), reasons=reasons)
