"""One stiffness matrix at a time, in band storage, by LAPACK."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from femrel.errors import InputError, UnsolvedError
from femrel.model import Array
from structures.frame.table import Flags
from structures.mechanics.stiffness_matrix import StiffnessTerms

ILL_CONDITIONED = (
    "the stiffness matrix is too ill-conditioned for the forces to balance the loads; "
    "look for members that are far stiffer, or far shorter, than the rest"
)
_MOST_BAND_ENTRIES = 500_000_000
_MOST_REFINEMENTS = 40
_SETTLED = 1e-14
_ACCEPTED = 1e-11


def require_narrow_band(terms: StiffnessTerms) -> None:
    width = int(terms.heights.max(initial=1))
    if terms.size * width > _MOST_BAND_ENTRIES:
        raise InputError(
            f"the frame is too large: {terms.size:,} unknowns in a band {width:,} wide are "
            f"above the limit of {_MOST_BAND_ENTRIES:,} entries"
        )


class BandFactor:
    """The Cholesky factor of `B.T @ diag(stiffness) @ B + diag(shift)`, `idle` unknowns held."""

    def __init__(
        self, matrix: sparse.csr_array, stiffness: Array, idle: Flags, shift: Array | float = 0.0
    ) -> None:
        self.matrix, self.transposed = matrix, matrix.T.tocsr()
        self.stiffness, self._moves = stiffness[:, None], ~idle[:, None]
        weighted = matrix.copy()
        weighted.data *= np.repeat(stiffness, np.diff(matrix.indptr))
        full = (self.transposed @ weighted).tocoo()
        kept = (full.row >= full.col) & ~idle[full.row] & ~idle[full.col]
        below, columns = full.row[kept] - full.col[kept], full.col[kept]
        band = np.zeros((below.max(initial=0) + 1, len(idle)), order="F")
        band[below, columns] = full.data[kept]
        band[0] += idle + shift
        self._factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            raise UnsolvedError(ILL_CONDITIONED)

    def substitute(self, loads: Array) -> Array:
        if not loads.size:
            return loads
        return lapack.dpbtrs(self._factor, loads * self._moves, lower=1)[0]

    def solve(self, loads: Array, weights: Array) -> tuple[Array, Array, Flags]:
        """Displacements and term forces for each column of loads, and whether they balance.

        The forces are corrected step by step, not found again from the displacements: those of a
        very stiff member would be lost in rounding.
        """
        displacements = np.zeros(loads.shape)
        forces = np.zeros((self.matrix.shape[0], loads.shape[1]))
        residual, previous = loads, np.full(loads.shape[1], np.inf)
        for _ in range(_MOST_REFINEMENTS):
            step = self.substitute(residual)
            displacements += step
            forces += self.stiffness * (self.matrix @ step)
            residual = loads - self.transposed @ forces
            error, scale = _largest(residual, weights), _largest(loads, weights)
            if np.all((error <= _SETTLED * scale) | ~(error < previous)):
                break
            previous = error
        rounding = _SETTLED * _largest(abs(self.transposed) @ np.abs(forces), weights)
        return displacements, forces, error <= _ACCEPTED * scale + rounding


def _largest(forces: Array, weights: Array) -> Array:
    return (np.abs(forces) * weights[:, None]).max(axis=0, initial=0.0)
