"""The Gaussian copula: correlated normal scores, from a factor of their matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femrel.dependence.correlation import ROUNDING
from femrel.errors import InputError, listed
from femrel.model import Array

# Every mode of a field keeps at least this share of the first one's variance. Less would hide
# each member's own influence in rounding; more would change the coefficients noticeably.
_LEAST_MODE = 1e-8
# The most that a field's coefficients may change to make their matrix a valid one.
_MOST_ADJUSTMENT = 0.02


@dataclass(frozen=True)
class GaussianCopula:
    names: tuple[str, ...]
    factor: Array
    # The largest change that was made to a coefficient.
    adjustment: float = 0.0

    @classmethod
    def of(cls, names: Sequence[str], matrix: Array, *, is_field: bool) -> GaussianCopula:
        """`matrix` holds the copula's own coefficients."""
        eigenvalues, vectors = np.linalg.eigh(matrix)
        if is_field:
            # A smooth kernel's matrix is singular, and Nataf's correction can make it indefinite.
            factor = _square_root(np.maximum(eigenvalues, _LEAST_MODE * eigenvalues[-1]), vectors)
            factor /= np.linalg.norm(factor, axis=1, keepdims=True)
            if (adjustment := np.abs(factor @ factor.T - matrix).max()) <= _MOST_ADJUSTMENT:
                return cls(tuple(names), factor, float(adjustment))
        if eigenvalues[0] < -ROUNDING:
            weights = np.abs(vectors[:, 0])
            involved = [x for x, w in zip(names, weights, strict=True) if w > weights.max() / 20]
            raise InputError(
                f"the coefficients of {listed(involved)} contradict each other: their matrix in "
                f"normal space is not positive semi-definite (eigenvalue {eigenvalues[0]:.3g}); "
                "a pair left out counts as 0" + ', and space = "normal" suits any kernel' * is_field
            )
        factor = _cholesky(matrix)
        if np.abs(factor @ factor.T - matrix).max() > 1e-6:
            # Rounding defeats an unpivoted Cholesky on a nearly singular matrix.
            factor = _square_root(np.maximum(eigenvalues, 0), vectors)
        return cls(tuple(names), factor)

    def correlate(self, independent: Array) -> Array:
        """Correlated standard normals from independent ones, a row for each variable."""
        return self.factor @ independent


def _square_root(eigenvalues: Array, vectors: Array) -> Array:
    """The symmetric one, which does not depend on the signs that LAPACK gives the vectors."""
    return (vectors * np.sqrt(eigenvalues)) @ vectors.T


def _cholesky(matrix: Array) -> Array:
    """Cholesky's factor, with a zero column for a variable that the earlier ones determine."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > ROUNDING:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor
