"""The direct stiffness method on whole batches, doing once whatever the batch does not vary."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.mechanics.eigenvalues import Pilots
from structures.mechanics.equations import Equations
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.static import StaticProblem
from structures.solvers.base import BatchSolver, in_parts
from structures.solvers.linear.fixed_shape import FixedShape, shape_tables
from structures.solvers.linear.influence import Influence, common_scale

_LARGEST_BATCH = 16_384
_SMALLEST_PART = 16
_NUMBERS_AT_ONCE = 1_000_000


class StiffnessSolver(BatchSolver):
    """Linear elastic analysis by the direct stiffness method, :math:`K u = f`.

    Members are exact Euler-Bernoulli or Timoshenko beams (Przemieniecki, *Theory of Matrix
    Structural Analysis*, 1968). The forces are refined until they balance the loads.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    >>> from structures import Frame
    >>> beam = Frame(
    ...     nodes={"a": [0, 0], "b": [4, 0]},
    ...     supports={"a": "pinned", "b": ["uy"]},
    ...     members={"beam": {"nodes": ["a", "b"], "E": 1, "A": 1, "I": 1}},
    ...     loads=[{"member": "beam", "fy": -8, "at": 1}],
    ...     outputs={"M": {"member": "beam", "force": "moment", "extreme": "max"}},
    ... )
    >>> round(beam.response({})["M"], 9)
    6.0
    """

    covers = FEATURES - {"bow"}
    ignores = ("bow",)

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._kinematics = Kinematics(layout)
        self._terms = self._kinematics.terms
        self._shape: FixedShape | None = None
        self._influence: tuple[bytes, Influence] | None = None
        self._shape_tables = shape_tables(layout)
        # Then, as long as the frame keeps its shape, its loads and outputs are fixed linear maps.
        self._has_maps = self.structure.features().keys() <= {
            "bow",
            "span loads",
            "results along members",
        }
        if self._has_maps:
            reshapes = (
                any(table.distinct for table in self._shape_tables) and self._structural_names
            )
            self._may_refactor = bool(reshapes) or len(self._terms.rigidities.products) > 1
        else:
            may_slacken = layout.one_way.any() and self.structure.input_names()
            self._may_refactor = bool(may_slacken or self._structural_names)
        self.equations = Equations(self._kinematics, worth_compiling=self._may_refactor)

    @cached_property
    def _structural_names(self) -> set[str]:
        """The inputs that are read by anything but the loads and the outputs."""
        groups = self.structure.expressions()
        used = (xs for key, _, xs in groups if not key.startswith(("loads", "gravity", "outputs")))
        return {name for expressions in used for x in expressions for name in x.names}

    @cached_property
    def batch_size(self) -> int:
        numbers = len(self.structure.input_names()) + len(self.output_names)
        size = max(1, min(_LARGEST_BATCH, 4 * _NUMBERS_AT_ONCE // numbers))
        return size if self._has_maps and not self._may_refactor else min(size, super().batch_size)

    def solve(self, batch: Batch) -> BatchResponse:
        if (shape := self._fixed_shape(batch)) is None:
            return super().solve(batch)

        def mapped(part: Batch) -> BatchResponse:
            return self._solve_cases(shape, part, [shape.sizes(part)])[0]

        reads_spans = any(output.members for output in self.structure.outputs)
        return in_parts(batch, mapped) if reads_spans else mapped(batch)

    def solve_with_slope(
        self, batch: Batch, names: Collection[str]
    ) -> tuple[BatchResponse, dict[str, Array]] | None:
        """Also the outputs' change for a unit of a common factor on some inputs, if linear."""
        shape = self._fixed_shape(batch) if self._structural_names.isdisjoint(names) else None
        if shape is None or not shape.is_affine_in(names):
            return None
        sizes = shape.sizes(batch)
        rest = shape.sizes(
            Batch(self.layout, batch.samples | dict.fromkeys(names, 0.0), batch.size)
        )
        response, slopes = self._solve_cases(shape, batch, [sizes, sizes - rest])
        return response, slopes

    def solve_part(self, batch: Batch, pilots: Pilots) -> BatchResponse:
        problem = StaticProblem(self.equations, batch)
        return problem.response(problem.first_order())

    def state(self, batch: Batch) -> State:
        problem = StaticProblem(self.equations, batch)
        return problem.state(problem.first_order())

    def _fixed_shape(self, batch: Batch) -> FixedShape | None:
        if not self._has_maps or batch.varies(*self._shape_tables):
            return None
        if self._kinematics.free_equations(batch)[0] >= 0:
            return None
        key = batch.key(*self._shape_tables)
        if self._shape is None or self._shape.sample.key(*self._shape_tables) != key:
            self._shape, self._influence = FixedShape(self.equations, batch), None
        return self._shape

    def _solve_cases(
        self, shape: FixedShape, batch: Batch, cases: Sequence[Array]
    ) -> list[BatchResponse]:
        """One response for each array of the sizes of the load cases."""
        rigidities = self._terms.rigidities.values(batch)
        # One sample cannot show what varies, and the kernel solves it soonest.
        is_lone = batch.size == 1 and self.equations.uses_kernel
        if not is_lone and (scaled := common_scale(rigidities)):
            # A load case that cannot be balanced may be absent from some samples: try each alone.
            with contextlib.suppress(UnsolvedError):
                influence = self._influence_for(shape, scaled[0])
                found = (influence.outputs(sizes, scaled[1], batch.size) for sizes in cases)
                return [shape.response(batch, values * np.ones(batch.size), {}) for values in found]
        values = np.empty((len(cases), len(shape.is_displacement), batch.size))
        reasons: dict[int, str] = {}
        system, which = self.equations.system(batch), self._terms.rigidities.which
        step = max(_SMALLEST_PART, _NUMBERS_AT_ONCE // (1 + self._terms.size))
        for start in range(0, batch.size, step):
            rows = slice(start, start + step)
            own, *sizes = (
                x[:, rows] if x.shape[1] > 1 else x
                for x in (rigidities, *np.broadcast_arrays(*cases))
            )
            loads = [shape.loads @ case for case in sizes]
            solutions, unsolved = system.solve(
                (shape.factors, own, which),
                np.concatenate(loads) if len(loads) > 1 else loads[0],
                shape.wanted,
                np.arange(batch.size)[rows],
            )
            reasons |= unsolved
            for out, case, solution in zip(
                values, sizes, np.split(solutions, len(sizes)), strict=True
            ):
                np.add(shape.from_solution @ solution, shape.from_loads @ case, out=out[:, rows])
        return [shape.response(batch, case, reasons) for case in values]

    def _influence_for(self, shape: FixedShape, rigidities: Array) -> Influence:
        if self._influence is None or self._influence[0] != rigidities.tobytes():
            system = self.equations.system(shape.sample)
            factor = system.factor(shape.factors[:, 0] * rigidities[self._terms.rigidities.which])
            self._influence = rigidities.tobytes(), Influence(shape, factor, system.weights)
        return self._influence[1]
