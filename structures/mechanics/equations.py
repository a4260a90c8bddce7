"""Solves the stiffness equations of a batch: side by side if it can, one at a time if it must."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.table import Indices
from structures.mechanics.banded import ILL_CONDITIONED, BandFactor
from structures.mechanics.kinematics import Kinematics

if TYPE_CHECKING:
    from structures.mechanics.kernel import KernelSolver

_MOST_SKYLINE_ENTRIES = 1_000_000


class Equations:
    """A solution is the displacements, in the terms' order, followed by the term forces."""

    def __init__(self, kinematics: Kinematics, *, worth_compiling: bool) -> None:
        self.kinematics = kinematics
        self.terms = kinematics.terms
        fits = 0 < self.terms.heights.sum() <= _MOST_SKYLINE_ENTRIES
        self.uses_kernel = worth_compiling and fits

    @cached_property
    def kernel(self) -> KernelSolver:
        from structures.mechanics.kernel import KernelSolver

        return KernelSolver(self.kinematics)

    def solve(self, batch: Batch, loads: Array, wanted: Indices) -> tuple[Array, dict[int, str]]:
        """The `wanted` rows of each sample's solution, and why some samples have none."""
        if self.uses_kernel:
            found, trusted = self.kernel.solve(batch, loads, wanted)
        else:
            found, trusted = np.empty((len(wanted), batch.size)), np.zeros(batch.size, bool)
        rows = np.flatnonzero(~trusted)
        if not len(rows):
            return found, {}
        found[:, rows] = np.nan
        loads = np.broadcast_to(loads, (len(loads), batch.size))
        mechanisms = self.kinematics.mechanisms(batch.take(rows))
        reasons = {int(rows[index]): reason for index, reason in mechanisms.items()}
        for row in np.delete(rows, list(mechanisms)).tolist():
            try:
                solution = self._solve_one(batch.take(slice(row, row + 1)), loads[:, [row]])
                found[:, row] = solution[wanted]
            except UnsolvedError as error:
                reasons[row] = str(error)
        return found, reasons

    def factor(self, batch: Batch, rigidities: Array) -> BandFactor:
        """For a batch of one shape, which is no mechanism."""
        terms = self.terms
        stiffness = terms.shape_factors(batch)[:, 0] * rigidities[terms.rigidities.which]
        matrix = terms.matrix(terms.entries(batch)[:, 0])
        return BandFactor(matrix, stiffness, self.kinematics.idle(batch)[:, 0])

    def _solve_one(self, batch: Batch, loads: Array) -> Array:
        factor = self.factor(batch, self.terms.rigidities.values(batch)[:, 0])
        displacements, forces, balanced = factor.solve(loads, self.terms.weights(batch))
        if not balanced[0]:
            raise UnsolvedError(ILL_CONDITIONED)
        return np.concatenate([displacements, forces])[:, 0]
