"""Collapse by any method that needs a finite list of limits.

A loaded segment is cut into intervals. In each, the limit's curve is replaced by its control
polygon, as if the interval's load were gathered at its middle, or at its third points if it varies.
The polygon encloses the curve and touches it at the knots, so every state found is safe. Intervals
are then cut finer where the mechanism has a hinge, until the certificate's two bounds meet.
"""

from __future__ import annotations

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.frame.table import Indices
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer
from structures.solvers.collapse.kernel.certificate import (
    LEAST_FLOW,
    add_flow,
    certify,
    peak,
    shares,
)
from structures.solvers.collapse.program import Program, column_of, row_sums

_WIDEST_REACH = 0.1
# A limit this close to its strength, as a share of it, counts as reached.
_TIGHT = 1e-5
# A knot closer than this to another would gain under a thousandth of the bulge.
_LEAST_RELIEF = 0.015
# Once a limit that was left out is passed, those this close to their strengths come in with it:
# more of them save rounds, and make each round dearer.
_NEAR = 0.1


class Cuts(NamedTuple):
    """A finite list of limits. Each is the sum of `shares` times four `rows` of the matrix."""

    constraints: Indices
    places: Array
    rows: Indices
    shares: Array

    def of(self, values: Array) -> Array:
        """Each cut's value, given each row's."""
        return (values[self.rows] * self.shares).sum(axis=1)


class _Curve(NamedTuple):
    """In some state: its top, the excess there over the strength, and half the width of an
    interval whose polygon overstates it by little enough."""

    constraint: int
    segment: int
    top: float
    height: float
    reach: float


class Problem:
    """One sample, the kind of load that grows, and the limits that a method is given so far.

    Dead loads grow alone, up to the factor 1. Live loads grow on top of the dead ones; if nothing
    stops them, the answer's state is a direction in which they can grow, with no strength in it.
    """

    def __init__(self, program: Program, sample: int, tolerance: float) -> None:
        self.program, self.sample, self._tolerance = program, sample, tolerance
        self.matrix = matrix = program.sample(sample)
        self.strengths = -column_of(matrix, STRENGTH)
        live, dead = column_of(matrix, LIVE), column_of(matrix, DEAD)
        self.growing = DEAD if dead.any() else LIVE
        self._knots: dict[int, list[float]] = defaultdict(lambda: [0.0, 1.0])
        self._is_listed = np.ones(len(matrix.sites), bool)
        # A curve that no load bends outwards is highest at an end.
        bulges, skews = matrix.curves[:, 2:].T
        outwards = (np.maximum(live, dead)[bulges] > 0) | (live[skews] != 0) | (dead[skews] != 0)
        self._curves = np.flatnonzero(outwards)
        limits = program.limits
        self._segments = limits.checks[limits.curves[self._curves, 0], 1] // 2
        self._sums = np.zeros(max(len(live), matrix.forces + 3))

    def typical_strength(self) -> float:
        strengths = np.sort(self.strengths[self.strengths > 0])
        return float(strengths[(len(strengths) - 1) // 2]) if len(strengths) else 1.0

    def cuts(self) -> Cuts:
        matrix, spans = self.matrix, self.program.limits.spans
        limits = np.flatnonzero(self._is_listed[: matrix.limits])
        constraints = limits.tolist()
        points: list[tuple[float, ...]] = [(0.0, 1.0, 0.0, 0.0, 0.0)] * len(limits)
        rows: list[np.ndarray] = [np.repeat(matrix.equations + limits, 4).reshape(-1, 4)]
        for curve, segment in zip(self._curves.tolist(), self._segments.tolist(), strict=True):
            if self._is_listed[matrix.limits + curve]:
                own = [
                    *_control_points(self._knots[segment], spans.is_cubic[spans.members[segment]])
                ]
                constraints += [matrix.limits + curve] * len(own)
                points += own
                rows += [matrix.curves[curve : curve + 1]] * len(own)
        table = np.array(points).reshape(-1, 5)
        return Cuts(np.array(constraints, np.intp), table[:, 0], np.concatenate(rows), table[:, 1:])

    def answer(
        self, state: Array, velocities: Array, constraints: Indices, places: Array, flows: Array
    ) -> Answer:
        """The flows along a curve are gathered into one hinge, which the nodes do not notice."""
        answer, flows = self.program.blank_answer(), np.maximum(flows, 0.0)
        answer.state[:], answer.weights[: self.matrix.equations] = state, velocities
        totals = np.bincount(constraints, flows, len(answer.flow))
        moments = np.bincount(constraints, flows * places, len(answer.flow))
        for constraint in np.flatnonzero(totals).tolist():
            flow = totals[constraint]
            add_flow(self.matrix, answer, constraint, moments[constraint] / flow, flow)
        return answer

    def expect(self, state: Array, *, only_reached: bool) -> None:
        """Start from as few knots as admit a state that is thought to be the answer, and perhaps
        from only the limits that it reaches. The polygon touches a curve at a knot."""
        if only_reached:
            self._is_listed[:] = False
            self._list_limits(state, _TIGHT)
        values = row_sums(self.matrix, state)
        for curve in self._tops(state):
            knots, rows = (
                self._knots[curve.segment],
                self.matrix.curves[curve.constraint - self.matrix.limits],
            )
            start, end, bulge, skew = values[rows]
            if curve.height >= -_TIGHT * self.strengths[rows[0]]:
                _insert(knots, (curve.top - curve.reach, curve.top + curve.reach), curve.reach / 2)
            elif curve.height > -np.inf and max(start, end) + 2 * (bulge + abs(skew)) > 0:
                _insert(knots, (curve.top,), curve.reach / 2)

    def certify(self, answer: Answer) -> tuple[bool, bool]:
        """Whether the state is admissible, and whether the mechanism gives the same factor."""
        return certify(self.matrix, answer, self.growing, self._sums, self._tolerance)

    def is_settled(self, answer: Answer) -> bool:
        """Whether the answer is certified as the last. If not, the problem is ready for another."""
        is_admissible, is_collapse = self.certify(answer)
        if not is_admissible:
            if not self._list_limits(answer.state, _NEAR):
                raise UnsolvedError("the forces found are out of equilibrium, or past a strength")
            return False
        if self.growing == DEAD and answer.state[DEAD] >= 1:
            self.growing = LIVE
            return False
        if is_collapse or answer.state[STRENGTH] == 0:
            return True
        if not self._add_knots(answer):
            raise UnsolvedError(_BOUNDS_APART)
        return False

    def _list_limits(self, state: Array, margin: float) -> bool:
        """Add those that a state is within `margin` of. False if there are no new ones."""
        matrix, listed, before = self.matrix, self._is_listed, self._is_listed.sum()
        rows = slice(matrix.equations, matrix.equations + matrix.limits)
        room = margin * self.strengths * state[STRENGTH] + 1e-9 * np.abs(state[:LIVE]).max(
            initial=0
        )
        listed[: matrix.limits] |= (row_sums(matrix, state) >= -room)[rows]
        for curve in self._tops(state):
            ends = matrix.curves[curve.constraint - matrix.limits, :2]
            if curve.height >= -room[ends[0]]:
                listed[curve.constraint] = listed[ends - matrix.equations] = True
        return bool(listed.sum() > before)

    def _tops(self, state: Array) -> Iterator[_Curve]:
        rows = self.matrix.curves[self._curves]
        terms = row_sums(self.matrix, state)[rows].tolist()
        strengths = self.strengths[rows[:, :2]].min(axis=1).tolist()
        numbers = (self._curves + self.matrix.limits).tolist(), self._segments.tolist()
        for constraint, segment, strength, own in zip(*numbers, strengths, terms, strict=True):
            # A short member's curve is flat, so a wider interval will do. In a narrow one, the
            # pushover could not tell the hinge from those beside it.
            curvature = own[2] + 3 * abs(own[3])
            flatness = max(strength / curvature, 1.0) if curvature > 0 else 1.0
            reach = min((self._tolerance * flatness) ** 0.5 / 6, _WIDEST_REACH)
            yield _Curve(constraint, segment, *peak(*own), reach)

    def _add_knots(self, answer: Answer) -> bool:
        """Put narrow intervals where the forces, and where the mechanism, want each inner hinge.

        Other segments whose polygons have reached a limit are cut at their tops too. Else a large
        frame would show these false hinges a few in each round, one after another.
        """
        cuts, added = self.cuts(), False
        excess = cuts.of(row_sums(self.matrix, answer.state) + _TIGHT * self.strengths)
        reached = set(cuts.constraints[excess > 0].tolist())
        flowing = answer.flow > LEAST_FLOW * answer.flow.sum()
        for constraint, segment, top, height, reach in self._tops(answer.state):
            if flowing[constraint]:
                for place in (answer.places[constraint - self.matrix.limits], top):
                    added |= _insert(
                        self._knots[segment], (place - reach, place + reach), reach / 2
                    )
            elif height > -np.inf and constraint in reached:
                _insert(self._knots[segment], (top,), _LEAST_RELIEF)
        return added


_BOUNDS_APART = "the lower and upper bounds on the collapse load do not meet"

# Solves each problem, or says why not. It may take them together.
Method = Callable[[Sequence[Problem]], Sequence[Answer | UnsolvedError]]


def refine(
    problems: list[Problem], method: Method, rounds: int
) -> Iterator[tuple[int, Answer | UnsolvedError]]:
    """Each problem's sample, with its certified answer or why it has none."""
    for _ in range(rounds):
        unsettled = []
        for problem, answer in zip(problems, method(problems), strict=True):
            try:
                if isinstance(answer, UnsolvedError) or problem.is_settled(answer):
                    yield problem.sample, answer
                else:
                    unsettled.append(problem)
            except UnsolvedError as error:
                yield problem.sample, error
        if not (problems := unsettled):
            return
    yield from ((problem.sample, UnsolvedError(_BOUNDS_APART)) for problem in problems)


def _control_points(knots: list[float], is_cubic: bool) -> Iterator[tuple[float, ...]]:
    """The place of each corner of the polygon, and its shares of a curve's four rows."""
    for low, high in pairwise(knots):
        step = (high - low) / (3 if is_cubic else 2)
        for knot, along in ((low, step), (high, -step))[: 1 + is_cubic]:
            slopes = -1.0, 1.0, 4 - 8 * knot, 24 * knot * (1 - knot) - 4
            tangent = (
                share + along * slope for share, slope in zip(shares(knot), slopes, strict=True)
            )
            yield knot + along, *tangent


def _insert(knots: list[float], places: tuple[float, ...], least_gap: float) -> bool:
    count = len(knots)
    for place in places:
        if 0 < place < 1 and min(abs(place - other) for other in knots) > least_gap:
            insort(knots, float(place))
    return len(knots) > count
