"""Second-order analysis of whole batches, with the exact stiffness of beam-columns."""

from __future__ import annotations

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array, BatchResponse
from structures.frame.batch import Batch
from structures.frame.description import FEATURES
from structures.frame.layout import Layout
from structures.frame.state import State
from structures.mechanics.eigenvalues import Pilots
from structures.mechanics.stability import Buckling, Stability
from structures.solvers.base import BatchSolver


class SecondOrderSolver(BatchSolver):
    r"""Elastic equilibrium in the deformed state, with both P-Delta and P-delta effects.

    Each member obeys :math:`(EI v'')'' - (N (v + v_0)')' = q` exactly, where :math:`v_0` is its
    bow (Timoshenko and Gere, *Theory of Elastic Stability*, 1961). The axial forces are iterated
    from their first-order values. `buckling_ratio` is the loads over the elastic critical loads.
    Where there is no stable equilibrium it is at least 1, and the other outputs are NaN.

    Parameters
    ----------
    layout
        The structure, and the numbering of its unknowns.

    Examples
    --------
    A cantilever at half its Euler load sways about twice as far.

    >>> from structures import Frame
    >>> column = Frame(
    ...     nodes={"foot": [0, 0], "top": [0, 1]},
    ...     supports={"foot": "fixed"},
    ...     members={"column": {"nodes": ["foot", "top"], "E": 1, "A": 1e6, "I": 1}},
    ...     loads=[{"node": "top", "fx": 0.003, "fy": "-pi**2 / 8"}],
    ...     outputs={"sway": {"node": "top", "displacement": "ux"}},
    ...     analysis="second-order",
    ... )
    >>> {name: round(value, 5) for name, value in column.response({}).items()}
    {'buckling_ratio': 0.5, 'sway': 0.00199}
    """

    covers = FEATURES
    added_outputs = ("buckling_ratio",)
    solutions = 12

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._stability = Stability(layout)
        self.equations = self._stability.equations

    def solve_part(self, batch: Batch, pilots: Pilots) -> BatchResponse:
        buckling, ratios = self._solve(batch, pilots)
        return buckling.problem.response(
            buckling.solution, {"buckling_ratio": ratios}, second_order=True
        )

    def state(self, batch: Batch) -> State:
        buckling, ratios = self._solve(batch)
        if ratios[0] >= 1:
            raise UnsolvedError("the frame buckles, so it has no stable equilibrium")
        return buckling.problem.state(buckling.solution, is_second_order=True)

    def _solve(self, batch: Batch, pilots: Pilots | None = None) -> tuple[Buckling, Array]:
        buckling = self._stability.of(batch)
        ratios, solution = buckling.ratios(pilots), buckling.solution
        solution.unstable[:] = ratios >= 1
        buckling.problem.second_order(solution)
        # The forces that sway adds can take the stiffness away just short of the critical load.
        return buckling, np.where(solution.unstable, np.maximum(ratios, 1 + 1e-9), ratios)
