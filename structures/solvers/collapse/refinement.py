"""One sample's collapse by any method that needs a finite list of limits.

A loaded member is cut into intervals, and each interval's load is gathered at its middle. The
moments under these point loads enclose the true parabola, so every state found is safe. Intervals
are then cut finer where the mechanism has a hinge, until the certificate's two bounds meet.
"""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer, Matrix, peak
from structures.solvers.collapse.kernel.certificate import (
    LEAST_FLOW,
    TOLERANCE,
    is_admissible,
    is_collapse,
)
from structures.solvers.collapse.program import Program, row_sums

_MOST_ROUNDS = 60
# After a scout one round is the rule, and each further one costs more than the last.
_MOST_SCOUTED_ROUNDS = 6
_WIDEST_REACH = 0.1
_TIGHT = 1e-6
# A knot closer than this to another would gain under a thousandth of the bulge.
_LEAST_RELIEF = 0.015


@dataclass(frozen=True)
class Problem:
    """One sample, the kind of load that grows, and each loaded member's interval boundaries.

    Dead loads grow alone, up to the factor 1. Live loads grow on top of the dead ones; if nothing
    stops them, the answer's state is a direction in which they can grow, with no strength in it.
    """

    program: Program
    sample: int
    matrix: Matrix
    growing: int
    knots: dict[int, list[float]]

    def intervals(self, member: int) -> list[tuple[float, float]]:
        """The middle and the width of each, as fractions of the member's length."""
        return [((a + b) / 2, b - a) for a, b in pairwise(self.knots.get(member, ()))]

    def strengths(self) -> Array:
        """Those above zero, in the program's units."""
        matrix = self.matrix
        return -matrix.values[(matrix.columns == matrix.forces + 2) & (matrix.values < 0)]

    def typical_strength(self) -> float:
        strengths = np.sort(self.strengths())
        return float(strengths[(len(strengths) - 1) // 2]) if len(strengths) else 1.0

    def curves(self) -> Iterator[tuple[int, int]]:
        """Each curve's constraint number, and its member."""
        limits = self.program.limits
        for constraint, (start, _) in enumerate(limits.curves, limits.count):
            yield constraint, limits.ends[start][0].member


Method = Callable[[Problem], Answer]


def solve_sample(
    program: Program, sample: int, method: Method, tolerance: float, scout: Method | None = None
) -> Answer:
    """A certified answer, or `UnsolvedError`. A cheaper `scout` may propose the first intervals."""
    matrix = program.sample(sample)
    knots = {member: [0.0, 1.0] for member in program.limits.loaded}
    has_dead = matrix.values[matrix.columns == matrix.forces + 1].any()
    for growing in (DEAD, LIVE) if has_dead else (LIVE,):
        problem, rounds = Problem(program, sample, matrix, growing, knots), _MOST_ROUNDS
        if scout and len(matrix.curves):
            with suppress(UnsolvedError):
                seen = _refine(replace(problem, knots=deepcopy(knots)), scout, TOLERANCE)
                _add_knots_at_peaks(problem, seen, tolerance)
                rounds = _MOST_SCOUTED_ROUNDS
        answer = _refine(problem, method, tolerance, rounds)
        if answer.state[DEAD] < 1:
            break
    return answer


def _refine(
    problem: Problem, method: Method, tolerance: float, rounds: int = _MOST_ROUNDS
) -> Answer:
    matrix = problem.matrix
    sums = np.zeros(max(matrix.equations + len(matrix.sites), matrix.forces + 3))
    for _ in range(rounds):
        answer = method(problem)
        if not is_admissible(matrix, answer.state, sums, tolerance):
            raise UnsolvedError("the forces found are out of equilibrium, or past a strength")
        stands = problem.growing == DEAD and answer.state[DEAD] >= 1
        if stands or answer.state[STRENGTH] == 0:
            return answer
        if is_collapse(matrix, answer, problem.growing, sums, tolerance):
            return answer
        if not _add_knots(problem, answer, tolerance):
            break
    raise UnsolvedError("the lower and upper bounds on the collapse load do not meet")


class _Parabola(NamedTuple):
    """A limit along a loaded member, and the place of the mechanism's hinge in it, if any.

    `reach` is half the width of an interval whose point load overstates it by little enough.
    """

    member: int
    start: float
    end: float
    bulge: float
    hinge: float | None
    reach: float


def _parabolas(problem: Problem, answer: Answer, tolerance: float) -> Iterator[_Parabola]:
    matrix = problem.matrix
    unloaded = np.zeros_like(answer.state)
    unloaded[STRENGTH] = 1.0
    values, strengths = (row_sums(matrix, x)[matrix.equations :] for x in (answer.state, -unloaded))
    flowing = answer.flow > LEAST_FLOW * answer.flow.sum()
    for curve, (constraint, member) in enumerate(problem.curves()):
        ends, bulge = matrix.curves[curve], values[constraint]
        # A short member's parabola is flat, so a wider interval will do. In a narrow one, the
        # pushover could not tell the hinge from those beside it.
        flatness = max(strengths[ends].min() / bulge, 1.0) if bulge > 0 else 1.0
        reach = min(float(np.sqrt(tolerance * flatness)) / 6, _WIDEST_REACH)
        hinge = answer.places[curve] if flowing[constraint] else None
        start, end = values[ends]
        yield _Parabola(member, start, end, bulge, hinge, reach)


def _add_knots(problem: Problem, answer: Answer, tolerance: float) -> bool:
    """Put narrow intervals where the forces, and where the mechanism, want each inner hinge.

    Other members whose point loads have reached a limit are cut at their peaks too. Else a large
    frame would show these false hinges a few in each round, one after another.
    """
    added = False
    for member, start, end, bulge, hinge, reach in _parabolas(problem, answer, tolerance):
        knots, (top, height) = problem.knots[member], peak(start, end, bulge)
        if hinge is not None:
            for place in (hinge, top):
                added |= _insert(knots, (place - reach, place + reach), reach / 2)
        elif height > -np.inf and any(
            start + at * (end - start) + (4 * at * (1 - at) + width**2) * bulge > -_TIGHT * bulge
            for at, width in problem.intervals(member)
        ):
            _insert(knots, (top,), _LEAST_RELIEF)
    return added


def _add_knots_at_peaks(problem: Problem, answer: Answer, tolerance: float) -> None:
    """As few knots as admit the answer's forces. The enclosure touches the parabola at a knot."""
    for member, start, end, bulge, hinge, reach in _parabolas(problem, answer, tolerance):
        place, height = peak(start, end, bulge)
        if hinge is not None:
            _insert(problem.knots[member], (place - reach, place + reach), reach / 2)
        elif height > -np.inf and (start + end) / 2 + 2 * bulge > 0:
            _insert(problem.knots[member], (place,), reach / 2)


def _insert(knots: list[float], places: tuple[float, ...], least_gap: float) -> bool:
    count = len(knots)
    for place in places:
        if 0 < place < 1 and min(abs(place - other) for other in knots) > least_gap:
            insort(knots, float(place))
    return len(knots) > count
