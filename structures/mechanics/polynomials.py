"""A polynomial on each segment of many members, and its extremes."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate, zip_longest
from math import factorial

import numpy as np

from femrel.model import Array
from structures.frame.table import Indices
from structures.mechanics.arrays import Values, dot, is_zero, plain

# Above the third degree, peaks are bracketed on a grid. Two turning points in one of its intervals
# are missed, and differ by the cube of its width.
_INTERVALS = 16
_REFINEMENTS = 4


@dataclass(frozen=True)
class Polynomial:
    """In rising powers of a variable that runs from 0 to 1 along each segment.

    The coefficients broadcast to `(segments, members, samples)`.
    """

    coefficients: list[Values]

    @classmethod
    def taylor(cls, derivatives: list[Values], length: Array) -> Polynomial:
        """From the derivatives at the segments' starts, per fraction of the member."""
        step = plain(length)
        terms = [dot((step**n / factorial(n), x)) if n else x for n, x in enumerate(derivatives)]
        while terms and is_zero(terms[-1]):
            terms.pop()
        return cls(terms)

    def __add__(self, other: Polynomial) -> Polynomial:
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=0.0)
        return Polynomial([dot((1.0, a), (1.0, b)) for a, b in pairs])

    def __mul__(self, factor: Values) -> Polynomial:
        return Polynomial([dot((factor, value)) for value in self.coefficients])

    def __call__(self, place: Values) -> Values:
        value: Values = 0.0
        for coefficient in reversed(self.coefficients):
            value = dot((value, place), (1.0, coefficient))
        return value

    def derivative(self) -> Polynomial:
        return Polynomial([dot((float(n), x)) for n, x in enumerate(self.coefficients)][1:])

    def integral(self, length: Array, factor: Values = 1.0) -> Polynomial:
        """From the member's start, per fraction of its length, and times a factor."""
        terms = [value * (length * factor / n) for n, value in enumerate(self.coefficients, 1)]
        if len(length) == 1:
            return Polynomial([0.0, *terms])
        starts = list(accumulate(sum(terms, np.zeros_like(length))[:-1]))
        return Polynomial([np.stack([np.zeros_like(starts[0]), *starts]), *terms])

    def of_members(self, chosen: Indices) -> Polynomial:
        return Polynomial([of_members(value, chosen) for value in self.coefficients])

    def extremes(self) -> tuple[Values, Values]:
        """The least and the greatest value on each segment."""
        if len(self.coefficients) > 4:
            return -greatest(self * -1.0), greatest(self)
        low = high = self(0.0)
        for place in (1.0, *self._turning_points()):
            value = self(place)
            low, high = np.minimum(low, value), np.maximum(high, value)
        return low, high

    def _turning_points(self) -> list[Array]:
        """Up to the third degree. Where there is none on the segment, some other place."""
        if len(self.coefficients) < 3:
            return []
        c, b, *cubic = map(np.asarray, self.coefficients[1:])
        with np.errstate(all="ignore"):
            if cubic:
                q = -b - np.copysign(np.sqrt(np.abs(b * b - 3 * cubic[0] * c)), b)
                roots = [c / q, q / (3 * cubic[0])]
            else:
                roots = [-0.5 * c / b]
        return [np.fmin(np.fmax(root, 0.0), 1.0) for root in roots]


def of_members(values: Values, chosen: Indices) -> Values:
    """`chosen` is in order."""
    is_more = np.ndim(values) > 1 and values.shape[-2] > len(chosen)
    return values[..., chosen, :] if is_more else values


def greatest(line: Polynomial, *vector: Polynomial) -> Array:
    """On each segment, of a polynomial plus the length of a vector of two others, if given."""
    parts = (line, *vector)
    shape = np.broadcast_shapes((1, 1, 1), *(np.shape(x) for p in parts for x in p.coefficients))
    grid = np.linspace(0, 1, _INTERVALS + 1)
    values, slopes = (
        np.broadcast_to(found, (len(grid), *shape))
        for found in _with_slope(parts, grid[:, None, None, None])
    )
    best = values.max(axis=0)
    interval, *where = np.nonzero((slopes[:-1] > 0) & (slopes[1:] < 0))
    if not len(interval):
        return best
    index = tuple(where)
    parts = tuple(
        Polynomial([np.broadcast_to(x, shape)[index] for x in part.coefficients]) for part in parts
    )
    low, rising = grid[interval], slopes[interval, *index]
    high, falling = grid[interval + 1], slopes[interval + 1, *index]
    for _ in range(_REFINEMENTS):
        place = low + (high - low) * rising / (rising - falling)
        value, slope = _with_slope(parts, place)
        rises = slope > 0
        low, rising = np.where(rises, place, low), np.where(rises, slope, rising)
        high, falling = np.where(rises, high, place), np.where(rises, falling, slope)
    np.maximum.at(best, index, value)
    return best


def _with_slope(parts: tuple[Polynomial, ...], place: Array) -> tuple[Values, Values]:
    values, slopes = [part(place) for part in parts], [part.derivative()(place) for part in parts]
    if len(parts) == 1:
        return values[0], slopes[0]
    size = np.hypot(*values[1:])
    growth = (values[1] * slopes[1] + values[2] * slopes[2]) / np.where(size > 0, size, 1.0)
    return values[0] + size, slopes[0] + growth
