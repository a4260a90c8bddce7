"""Influence coefficients: one factorisation for all samples whose stiffness is only scaled."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.mechanics.banded import ILL_CONDITIONED, BandFactor
from structures.solvers.linear.fixed_shape import FixedShape

_PROPORTIONAL = 1e-14
_RATIO_BITS = 44
_COLUMNS_AT_ONCE = 64
# With more load cases than this, solving the samples themselves is the shorter way.
_MOST_CASES_A_SAMPLE = 16


def common_scale(rigidities: Array) -> tuple[Array, Array] | None:
    """The rigidities as one column times one row, if they keep their proportions."""
    if rigidities.shape[1] == 1:
        return rigidities[:, 0], np.ones(1)
    scale = rigidities[0]
    if not (scale > 0).all():
        return None
    ratios = rigidities[:, :1] / scale[0]
    for part in (slice(2), slice(None)):
        difference = np.abs(rigidities[:, part] - ratios * scale[part])
        if not (difference <= _PROPORTIONAL * rigidities[:, part]).all():
            return None
    # Rounded, so that batches whose ratios differ in the last bit share one factorisation.
    fraction, exponent = np.frexp(ratios[:, 0])
    return np.ldexp(np.round(np.ldexp(fraction, _RATIO_BITS)), exponent - _RATIO_BITS), scale


class Influence:
    """The outputs under any loads, for one shape and one set of rigidities."""

    def __init__(self, shape: FixedShape, factor: BandFactor, weights: Array) -> None:
        self._shape, self._factor, self._weights = shape, factor, weights

    def outputs(self, sizes: Array, scale: Array, samples: int) -> Array:
        """`(outputs, samples)`, given each load case's size and the scale of the stiffness."""
        if self._shape.cases > _MOST_CASES_A_SAMPLE * samples:
            values = self._solve(sparse.csc_array(sizes))
        else:
            # Not by BLAS, whose last bits depend on its number of threads.
            values = np.einsum("oc,cs->os", self._coefficients, sizes)
        return values / np.where(self._shape.is_displacement[:, None], scale, 1.0)

    @cached_property
    def _coefficients(self) -> Array:
        return self._solve(sparse.eye_array(self._shape.cases, format="csc"))

    def _solve(self, sizes: sparse.csc_array) -> Array:
        shape = self._shape
        values = (shape.from_loads @ sizes).toarray()
        for start in range(0, sizes.shape[1], _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            loads = (shape.loads @ sizes[:, columns]).toarray()
            *solution, balanced = self._factor.solve(loads, self._weights)
            if not balanced.all():
                raise UnsolvedError(ILL_CONDITIONED)
            values[:, columns] += shape.from_solution @ np.concatenate(solution)[shape.wanted]
        return values
