"""What a truss's geometry alone decides: its states of self-stress, and whether it can move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrel.model import Array
from structures.frame.batch import Batch
from structures.frame.statics import equilibrium_matrix
from structures.frame.table import Flags

# A unit load that needs member forces this large acts on a mechanism, to within rounding.
_MECHANISM_FORCE = 1e7


@dataclass(frozen=True)
class SelfStress:
    """Each array has a leading sample axis, of length 1 when the geometry is fixed.

    - `stretches[member, unknown]`: from displacements to the members' stretches.
    - `inverse[unknown, member]`: the way back. `load @ inverse` is a set of forces that carry it.
    - `self_stress[member, redundancy]`: orthonormal sets of forces that balance with no load.
    """

    stretches: Array
    inverse: Array
    self_stress: Array
    is_mechanism: Flags

    def moving_unknown(self, row: int) -> int:
        """The unknown that moves most in a mechanism."""
        stretches = self.stretches[min(row, len(self.stretches) - 1)]
        return int(np.abs(np.linalg.svd(stretches)[2][-1]).round(9).argmax())


def self_stress_of(batch: Batch) -> SelfStress:
    stretches = equilibrium_matrix(batch)[..., 0].mT
    count, members, unknowns = stretches.shape
    if members < unknowns:
        inverse, nothing = np.zeros((count, unknowns, members)), np.zeros((count, members, 0))
        return SelfStress(stretches, inverse, nothing, np.ones(count, bool))
    orthogonal, upper = np.linalg.qr(stretches, mode="complete")
    upper = upper[:, :unknowns]
    moves = (np.abs(upper.diagonal(axis1=1, axis2=2)) < 1 / _MECHANISM_FORCE).any(axis=1)
    upper[moves] = np.eye(unknowns)
    inverse = np.linalg.solve(upper, orthogonal[..., :unknowns].mT)
    moves |= ~(np.abs(inverse).max(axis=(1, 2), initial=0.0) < _MECHANISM_FORCE)
    inverse[moves] = 0.0
    return SelfStress(stretches, inverse, np.ascontiguousarray(orthogonal[..., unknowns:]), moves)


def times(vectors: Array, matrices: Array) -> Array:
    """Each sample's row vector times its matrix, either of which all samples may share."""
    return vectors @ matrices[0] if len(matrices) == 1 else (vectors[:, None] @ matrices)[:, 0]
