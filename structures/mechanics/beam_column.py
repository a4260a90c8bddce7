"""The one formulation of a member in bending: the beam-column equation, solved exactly.

With the section's rotation psi, the deflection v from the initial shape v0, the transverse force
H and the tension N:

    EI psi' = M,    M' = H + N (v' + v0'),    H' = q,    v' = psi - M' / GAs.

On each segment N is constant and the rest is a polynomial, so the solution is a sum of Stumpff
functions, which transfer matrices carry along the member. A first-order analysis is the case
N = 0. Rotations and deflections are from the chord, and are multiplied by EI / L to be moments.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import count, zip_longest
from math import factorial, pi
from typing import NamedTuple, TypeAlias

import numpy as np

from femrel.model import Array
from structures.mechanics.arrays import Values, dot, is_zero, plain
from structures.mechanics.polynomials import Polynomial
from structures.mechanics.segments import Segments

# Entries (i, j) with i <= j of a symmetric matrix.
Symmetric: TypeAlias = dict[tuple[int, int], Values]

# The most k * length of a segment. Below pi no change of sign is missed; nor below 2 pi in a member
# of one segment, which starts at a zero.
_LONGEST_SEGMENT, _LONGEST_MEMBER = 3.0, 6.0
# A segment with k * length above 2 pi has buckled however it is held, so more tells nothing.
_SURELY_BUCKLED = 7.0
_ROUNDING = 1e-15
# The cases that are carried along the member: a unit of each unknown at its start, a unit
# rotation of its chord, and its loads.
_ROTATION, _MOMENT, _SHEAR, _CHORD, _LOADS = range(5)


@dataclass(frozen=True)
class Flexure:
    """Members in one plane of bending. Arrays are `(members, samples)`.

    - `stiffness`, `flexibility`: EI / L and its inverse; both 0 for what stays straight.
    - `shear`: EI / (GAs L^2).
    - `ends`: for each end None if all are rigid, else `(a, b)`, where b / a is the flexibility of
      the joint in units of L / EI.
    """

    stiffness: Array
    flexibility: Array
    shear: Values
    ends: list[tuple[Array, Array] | None]
    bow: Array | None


class _State(NamedTuple):
    rotation: Values = 0.0
    moment: Values = 0.0
    deflection: Values = 0.0
    # What the variation of the axial force adds to the moment that turns the chord.
    chord_moment: Values = 0.0
    first_moment: Values = 0.0


def cuts_needed(flexure: Flexure, lengths: Array, axial: Array, spans: Array) -> int:
    """Into how many each segment must be cut under these tensions."""
    squared = _axial_parameter(flexure, lengths, axial, spans, _SURELY_BUCKLED)
    squared = dot((squared, plain(spans * spans)))
    longest = max(squared.max(), -squared.min()) ** 0.5
    return 1 if longest <= _longest(spans) else int(np.ceil(longest / _LONGEST_SEGMENT))


def _longest(spans: Array) -> float:
    return _LONGEST_SEGMENT if len(spans) > 1 else _LONGEST_MEMBER


def _axial_parameter(
    flexure: Flexure, lengths: Array, axial: Array, spans: Array, most: float
) -> Array:
    """(k L)^2 for each segment. In compression it is negative, and k * length is at `most`."""
    squared = axial * (lengths * flexure.flexibility)
    if not is_zero(flexure.shear):
        squared = squared * _shear_factor(flexure, squared)
    if squared.min(initial=0.0) < -(most**2):
        squared = np.maximum(squared, -((most / np.maximum(spans, 1e-9)) ** 2))
    return squared


def _shear_factor(flexure: Flexure, squared: Array) -> Values:
    return 1 / np.maximum(1 + flexure.shear * squared, 1e-6)


class BeamColumns:
    """Members in one plane, with their ends clamped.

    `axial` is the tension in each segment, or None for a first-order analysis.
    """

    def __init__(
        self,
        segments: Segments,
        plane: int,
        flexure: Flexure,
        lengths: Array,
        axial: Array | None,
        *,
        loaded: bool = True,
    ) -> None:
        self._segments, self._flexure = segments, flexure
        self._couples = segments.couples[plane] if loaded else None
        self._squared: Values = 0.0
        self._excess: Values = 0.0
        self._bow_moment: Values = 0.0
        shears = [shear * lengths for shear in segments.shears[plane]] if loaded else []
        factor: Values = 1.0
        if axial is not None:
            spans = segments.length
            self._squared = _axial_parameter(flexure, lengths, axial, spans, _longest(spans))
            if not is_zero(flexure.shear):
                factor = _shear_factor(flexure, axial * lengths * flexure.flexibility)
            if segments.variation is not None:
                excess = axial - (axial * segments.length).sum(axis=0)
                self._excess = excess * lengths * flexure.flexibility
            if loaded and flexure.bow is not None:
                shears = self._with_bow(shears, axial * flexure.bow)
        forcing = {
            _ROTATION: [],
            _MOMENT: [],
            _SHEAR: [1.0],
            _CHORD: [self._excess],
            _LOADS: shears,
        }
        self._forcing = {case: [dot((factor, f)) for f in terms] for case, terms in forcing.items()}
        self._carry()

    def _with_bow(self, shears: list[Array], moment: Array) -> list[Values]:
        """Adds N v0' for half a sine wave, by its derivatives."""
        start, length = self._segments.start, self._segments.length
        orders = range(2 * _series_length((pi * length.max()) ** 2))
        slopes = [moment * (pi ** (j + 1) * np.cos(pi * (start + j / 2))) for j in orders]
        if self._segments.variation is not None:
            rise = np.sin(pi * (start + length)) - np.sin(pi * start)
            self._bow_moment = (moment * rise).sum(axis=0)
        return [a + b for a, b in zip_longest(shears, slopes, fillvalue=0.0)]

    def _carry(self) -> None:
        states = {case: _State() for case in self._forcing}
        states |= {_ROTATION: _State(rotation=1.0), _MOMENT: _State(moment=1.0, first_moment=1.0)}
        segments = len(self._segments.length)
        grows = segments > 1 and np.max(self._squared) > _LONGEST_SEGMENT**2
        self._starts: list[dict[int, _State]] = []
        self._changes: list[tuple[Values, dict[int, Values]]] = []
        self._signs: list[Values] = []
        transfers = self._transfers()
        for index in range(segments):
            states = self._past_couple(states, index)
            self._starts.append(states)
            states = self._across(states, index, *transfers)
            self._signs.append(states[_MOMENT].rotation < 0)
            if grows:
                states = self._orthogonalised(states)
        self._ends = self._past_couple(states, segments)
        moment, shear = self._ends[_MOMENT], self._ends[_SHEAR]
        self._determinant = moment.rotation * shear.deflection - shear.rotation * moment.deflection

    def _past_couple(self, states: dict[int, _State], index: int) -> dict[int, _State]:
        if self._couples is None:
            return states
        loads = states[_LOADS]
        return states | {_LOADS: loads._replace(moment=loads.moment - self._couples[index])}

    def _transfers(self) -> tuple[list[Values], dict[int, list[Values]]]:
        """For all segments at once: the functions that carry a state, and what each case adds."""
        orders = 3 + max(map(len, self._forcing.values()))
        c = _stumpff(self._squared, plain(self._segments.length), orders)
        added = {
            case: [dot(*zip(c[first:], terms, strict=False)) for first in (2, 1, 3)]
            for case, terms in self._forcing.items()
        }
        return [dot((self._squared, c[1])), *c[:3]], added

    def _across(
        self,
        states: dict[int, _State],
        index: int,
        functions: list[Values],
        added: dict[int, list[Values]],
    ) -> dict[int, _State]:
        turning, c0, c1, c2 = (_at(function, index) for function in functions)
        excess, shear, across = _at(self._excess, index), self._flexure.shear, {}
        for case, (rotation, moment, deflection, chord, first) in states.items():
            turned, bent, rise = (
                dot((a, rotation), (b, moment), (1.0, _at(extra, index)))
                for a, b, extra in zip((c0, turning, c1), (c1, c0, c2), added[case], strict=True)
            )
            if not is_zero(shear):
                rise = dot((1.0, rise), (shear, moment - bent))
            chord = dot((1.0, chord), (excess, rise))
            across[case] = _State(turned, bent, dot((1.0, deflection), (1.0, rise)), chord, first)
        return across

    def _orthogonalised(self, states: dict[int, _State]) -> dict[int, _State]:
        """Takes the solution that grows in tension out of the others, before it swamps them."""
        scale = 1 / np.hypot(states[_MOMENT].rotation, states[_MOMENT].moment)
        unit = _State(*(scale * value for value in states[_MOMENT]))
        shares = {
            case: -dot((state.rotation, unit.rotation), (state.moment, unit.moment))
            for case, state in states.items()
            if case != _MOMENT
        }
        self._changes.append((scale, shares))
        return {_MOMENT: unit} | {
            case: _State(
                *(dot((1.0, a), (share, b)) for a, b in zip(states[case], unit, strict=True))
            )
            for case, share in shares.items()
        }

    @cached_property
    def _inverse(self) -> Values:
        return 1 / self._determinant

    def _completed(self, sizes: dict[int, Values], end_rotation: Values = 0.0) -> dict[int, Values]:
        """The sizes of the cases, with the first moment and shear that make the far end fit."""
        moment, shear = self._ends[_MOMENT], self._ends[_SHEAR]
        turn = dot((-1.0, end_rotation), (1.0, _combined(self._ends, sizes, "rotation")))
        rise = _combined(self._ends, sizes, "deflection")
        first = dot((shear.rotation, rise)) - dot((shear.deflection, turn))
        second = dot((moment.deflection, turn)) - dot((moment.rotation, rise))
        return sizes | {_MOMENT: dot((self._inverse, first)), _SHEAR: dot((self._inverse, second))}

    def _force(self, sizes: dict[int, Values], which: int) -> Values:
        value = _combined(self._ends, sizes, ("first_moment", "moment", "chord_moment")[which])
        return -value if which == 0 else value

    def matrix(self) -> Symmetric:
        """Over the two end rotations and the chord's, in units of EI / L, less the mean N L."""
        cases = [self._completed({_ROTATION: 1.0}), self._completed({}, 1.0)]
        cases.append(self._completed({_CHORD: 1.0}))
        return {(i, j): self._force(cases[j], i) for j in range(3) for i in range(j + 1)}

    def fixed_end_forces(self) -> list[Values]:
        """The moments on the two ends, and the one on the chord."""
        sizes = self._completed({_LOADS: 1.0})
        start, end, chord = (self._force(sizes, which) for which in range(3))
        return [start, end, dot((1.0, chord), (1.0, self._bow_moment))]

    def inertia(self) -> tuple[Values, Values]:
        """How many critical loads each is past, and the logarithm of a smooth function that is 0
        at every one of them. The count is Sturm's for free sway, less one if holding it helps."""
        changes = sum(a != b for a, b in zip([False, *self._signs], self._signs, strict=False))
        scales = sum(np.log(scale) for scale, _ in self._changes)
        count = changes - ((self._determinant > 0) != self._signs[-1])
        return count, np.log(np.abs(self._determinant)) - scales

    def along(
        self, start: Values, end: Values, chord: Values
    ) -> tuple[Polynomial, Polynomial, Polynomial]:
        """The rotation, the sagging moment and the deflection, given the three rotations."""
        sizes = self._completed({_ROTATION: start, _CHORD: chord, _LOADS: 1.0}, end)
        found: list[list[Values]] = []
        for index, states in reversed(list(enumerate(self._starts))):
            if self._changes:
                scale, shares = self._changes[index]
                added = dot(*((share, sizes[case]) for case, share in shares.items()))
                sizes = sizes | {_MOMENT: scale * (sizes[_MOMENT] + added)}
            found.insert(0, [_combined(states, sizes, key) for key in _State._fields[:3]])
        rotation, moment, deflection = map(_by_segment, zip(*found, strict=True))
        length, forcing = self._segments.length, self._forcing
        derivatives = [rotation, moment]
        extra = 2 * _series_length(np.max(np.abs(self._squared) * length**2)) - 2
        for order in range(max(map(len, forcing.values())) + extra):
            loads = ((sizes[k], terms[order]) for k, terms in forcing.items() if order < len(terms))
            derivatives.append(dot((self._squared, derivatives[order]), *loads))
        rotations, moments = (Polynomial.taylor(derivatives[i:], length) for i in (0, 1))
        deflections = Polynomial.taylor([deflection, *derivatives], length)
        if not is_zero(self._flexure.shear):
            deflections += Polynomial([0.0, *moments.coefficients[1:]]) * -self._flexure.shear
        return rotations, moments, deflections


def condense(
    matrix: Symmetric, forces: list[Values], end: int, joint: tuple[Array, Array]
) -> Array:
    """Puts a spring or a hinge (see `Flexure.ends`) in series with an end. Returns the pivot."""
    rigid, flexible = joint
    column = [matrix[min(end, i), max(end, i)] for i in range(max(matrix)[1] + 1)]
    pivot = rigid + flexible * column[end]
    kept, lost = rigid / pivot, -flexible / pivot
    shares = [dot((lost, entry)) for entry in column]
    for i, j in matrix:
        if end in (i, j):
            matrix[i, j] = dot((kept, matrix[i, j]))
        else:
            matrix[i, j] = dot((1.0, matrix[i, j]), (shares[i], column[j]))
    forces[:] = [
        dot((kept, force)) if i == end else dot((1.0, force), (shares[i], forces[end]))
        for i, force in enumerate(forces)
    ]
    return pivot


def _combined(states: dict[int, _State], sizes: dict[int, Values], key: str) -> Values:
    return dot(*((getattr(states[case], key), size) for case, size in sizes.items()))


def _at(values: Values, segment: int) -> Values:
    return values if type(values) is float else values[segment]


def _by_segment(values: tuple[Values, ...]) -> Values:
    if len(values) == 1:
        return values[0]
    return np.stack(np.broadcast_arrays(*values, np.zeros((1, 1)))[:-1])


def _series_length(largest: float) -> int:
    """How many terms of cosh(sqrt(x)) matter, for x up to this size."""
    return next(m for m in count(1) if not largest**m / factorial(2 * m) > _ROUNDING)


def _stumpff(squared: Values, length: Values, orders: int) -> list[Values]:
    """cosh(k x) and its repeated integrals from 0, at the end of a segment."""
    x = dot((squared, length * length))
    terms = 1 if is_zero(x) else _series_length(max(x.max(), -x.min()))
    c: list[Values] = [0.0] * orders
    for order in (orders - 1, orders - 2):
        c[order] = 1 / factorial(order + 2 * terms - 2)
        for m in reversed(range(terms - 1)):
            c[order] *= x
            c[order] += 1 / factorial(order + 2 * m)
    for order in reversed(range(orders - 2)):
        c[order] = dot((x, c[order + 2])) + 1 / factorial(order)
    return [dot((length**order, value)) if order else value for order, value in enumerate(c)]
