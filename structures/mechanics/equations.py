"""Solves the stiffness equations of a batch: side by side if it can, one at a time if it must."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.table import Flags, Indices
from structures.mechanics.arrays import taken
from structures.mechanics.banded import ILL_CONDITIONED, BandFactor
from structures.mechanics.kinematics import Kinematics
from structures.mechanics.stiffness_matrix import StiffnessTerms

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

    from structures.mechanics.kernel import KernelSolver

# At 64 bytes each. Beyond this, memory matters more than solving eight samples side by side.
_MOST_SKYLINE_ENTRIES = 4_000_000


class Equations:
    """A frame's equations with the given terms, by default those of a first-order analysis."""

    def __init__(
        self, kinematics: Kinematics, terms: StiffnessTerms | None = None, *, worth_compiling: bool
    ) -> None:
        self.kinematics = kinematics
        self.terms = terms or kinematics.terms
        fits = 0 < self.terms.heights.sum() <= _MOST_SKYLINE_ENTRIES
        self.uses_kernel = worth_compiling and fits

    @cached_property
    def kernel(self) -> KernelSolver:
        from structures.mechanics.kernel import KernelSolver

        terms = self.terms
        return KernelSolver(terms.columns, terms.starts, terms.first, terms.groups)

    def prepare(self, *, inertia: bool = False) -> None:
        if self.uses_kernel:
            self.kernel.compile(inertia=inertia)

    def system(self, batch: Batch) -> System:
        return System(self, batch)


class System:
    """The equations for one batch's shape. Arrays given with `rows` have only those samples.

    A solution is the displacements, in the terms' order, followed by the terms' forces.
    """

    def __init__(self, equations: Equations, batch: Batch) -> None:
        self._equations, self._batch, self._terms = equations, batch, equations.terms
        self._entries, self.weights = self._terms.entries(batch), self._terms.weights(batch)
        self.moves = (~equations.kinematics.hinged.idle(batch).T[self._terms.order]).astype(float)

    def solve(
        self,
        stiffness: Array | tuple[Array, Array, Indices],
        loads: Array,
        wanted: Indices,
        rows: Indices,
        unstable: Flags | None = None,
    ) -> tuple[Array, dict[int, str]]:
        """The `wanted` entries of each sample's solution, and why some samples have none.

        The terms' `stiffness` may come as factors, rigidities, and which of these each term has.
        Several load cases may be stacked, and so then are their solutions. If the matrix may be
        indefinite, give `unstable`: those samples are skipped, and more are marked in it.
        """
        if not isinstance(stiffness, tuple):
            stiffness = stiffness, np.ones((1, 1)), np.zeros(len(stiffness), np.intp)
        cases = max(1, len(loads) // max(1, self._terms.size))
        found, trusted = np.empty((cases * len(wanted), len(rows))), np.zeros(len(rows), bool)
        if self._equations.uses_kernel:
            entries, moves = taken((self._entries, self.moves), rows)
            numbers = entries, *stiffness, loads, moves
            self._equations.kernel.solve(numbers, self.weights, wanted, found, trusted)
        if unstable is not None:
            trusted &= ~unstable
        if trusted.all():
            return found, {}
        found[:, ~trusted] = np.nan
        left = np.flatnonzero(~trusted if unstable is None else ~trusted & ~unstable)
        factors, rigidities, which = stiffness
        if unstable is None:
            mechanisms = self._equations.kinematics.mechanisms(self._batch.take(rows[left]))
            reasons = {int(rows[left[index]]): reason for index, reason in mechanisms.items()}
            left = np.delete(left, list(mechanisms))
        else:
            count, logarithm = self.inertia(taken(factors, left), rows[left])
            unstable[left] = (count > 0) | ~np.isfinite(logarithm)
            reasons, left = {}, left[~unstable[left]]
        is_shared = max(x.shape[1] for x in (factors, rigidities, self._entries, self.moves)) == 1
        for some in [left] if is_shared and len(left) else left[:, None]:
            own = taken(factors, some)[:, 0] * taken(rigidities, some)[which, 0]
            solution, balanced = self._solve_alike(own, taken(loads, some), cases, rows[some[0]])
            found[:, some] = np.where(balanced, solution[:, wanted], np.nan).reshape(len(found), -1)
            unbalanced = rows[some][~np.broadcast_to(balanced, len(some))]
            reasons |= dict.fromkeys(unbalanced.tolist(), ILL_CONDITIONED)
        return found, reasons

    def _solve_alike(
        self, stiffness: Array, loads: Array, cases: int, row: int
    ) -> tuple[Array, Flags]:
        """For samples that share a matrix: `(cases, solution, samples)`, and which balance."""
        size, samples = self._terms.size, loads.shape[1]
        try:
            factor = self.factor(stiffness, row)
        except UnsolvedError:
            return np.zeros((cases, size + len(stiffness), samples)), np.zeros(samples, bool)
        found = [factor.solve(case, self.weights) for case in np.split(loads, cases)]
        return np.array([np.concatenate(x[:2]) for x in found]), np.all(
            [x[2] for x in found], axis=0
        )

    def factor(self, stiffness: Array, row: int = 0) -> BandFactor:
        """For one sample, which is no mechanism."""
        entries, moves = taken((self._entries, self.moves), np.array([row]))
        return BandFactor(self._terms.matrix(entries[:, 0]), stiffness, moves[:, 0] == 0)

    def inertia(self, stiffness: Array, rows: Indices) -> tuple[Array, Array]:
        """How many eigenvalues of each matrix are negative, and the logarithm of |determinant|."""
        count, logarithm = np.zeros((2, len(rows)))
        if self._equations.uses_kernel:
            entries, moves = taken((self._entries, self.moves), rows)
            self._equations.kernel.count(entries, stiffness, moves, count, logarithm)
            return count, logarithm
        for index, row in enumerate(rows.tolist() if self._terms.size else ()):
            factor = self.indefinite_factor(stiffness[:, min(index, stiffness.shape[1] - 1)], row)
            pivots = np.zeros(1) if factor is None else factor.U.diagonal()
            with np.errstate(divide="ignore"):
                count[index], logarithm[index] = (pivots < 0).sum(), np.log(np.abs(pivots)).sum()
        return count, logarithm

    def indefinite_factor(self, stiffness: Array, row: int = 0) -> SuperLU | None:
        """Without exchanges, so that the pivots have the eigenvalues' signs. None if singular."""
        from scipy.sparse.linalg import splu

        entries, moves = (x[:, 0] for x in taken((self._entries, self.moves), np.array([row])))
        entries = entries * moves[self._terms.columns]
        matrix = self._terms.matrix(entries).T @ self._terms.matrix(
            entries * stiffness[self._terms.rows]
        )
        if not moves.all():
            matrix = matrix + sparse.diags_array(1 - moves)
        try:
            options = {"SymmetricMode": True}
            return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
        except RuntimeError:
            return None
