"""Life cycles that show rare failures: each meets its own loads, and at every check a severe one.

A point holds the variables that last for life and a trial value of each renewed load. Ordinary
draws of the loads decide whether the structure is still there at a check; the trial values then
stand in for the loads that act at it. With the point's importance weight, that is an unbiased
sample of first failure at that check, whatever the shape of the limit state.

A load that acts over several checks has its trial value in all of them, so there is a branch of
the life cycle for each set of loads that has to be replaced together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from femrel.lifetime.simulation.load_process import LoadProcess
from femrel.lifetime.weighted.timed_model import TimedEvaluator, Timeline
from femrel.methods.updating.terms import Event, Term, TermEvaluator
from femrel.model import Array

# The columns of a point that have their trial values.
_Replaced = frozenset[int]
_ORDINARY: _Replaced = frozenset()


@dataclass(frozen=True)
class Outcomes:
    """[check, life cycle]: first failure, first lack of an answer, and survival through it.

    They are 0 or 1, or given evidence its likelihood.
    """

    failed: np.ndarray
    unsolved: np.ndarray
    standing: np.ndarray

    def weighted(self, weights: Array) -> Outcomes:
        return Outcomes(self.failed * weights, self.unsolved * weights, self.standing * weights)


@dataclass
class Trajectories:
    """A batch of life cycles, without regard to the evidence and given it."""

    prior: Outcomes
    posterior: Outcomes
    # The likelihood of all the evidence, survival included, under the ordinary loads.
    likelihood: Array
    # Of each test: what it read and, for a condition, its outcome given all that came before.
    readings: dict[Term, Array] = field(default_factory=dict)
    tests: dict[Term, Outcomes] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Branch:
    alive: np.ndarray
    likelihood: Array
    # Whether a test had no answer, which leaves the likelihood an upper bound.
    untested: np.ndarray


@dataclass(frozen=True)
class TrajectorySampler:
    """Without `trials`, the life cycles meet their ordinary loads alone."""

    model: TimedEvaluator
    loads: LoadProcess
    timeline: Timeline
    trials: bool

    @cached_property
    def first_to_come(self) -> int:
        return self.timeline.first_to_come(self.loads.checks)

    def follow(self, points: Array, random: np.random.Generator) -> Trajectories:
        size, checks, given = len(points), self.loads.checks, bool(self.timeline.tests)
        prior = Outcomes(*np.zeros((3, len(checks), size), bool))
        posterior = Outcomes(*np.zeros((3, len(checks), size))) if given else prior
        found = Trajectories(prior, posterior, np.ones(size))
        start = _Branch(np.ones(size, bool), np.ones(size), np.zeros(size, bool))
        branches, ordinary = dict.fromkeys(self._replaced, start), points.copy("F")
        inputs = dict.fromkeys(self._replaced, self.model.joint.from_normal(points))
        waiting = list(self.timeline.tests.items())

        def points_of(replaced: _Replaced) -> Array:
            mixed = ordinary.copy("F") if replaced else ordinary
            mixed[:, list(replaced)] = points[:, list(replaced)]
            return mixed

        def take_tests(until: float) -> None:
            while waiting and waiting[0][1] <= until:
                term, time = waiting.pop(0)
                for replaced, branch in branches.items():
                    kept = None if replaced else found
                    branches[replaced] = self._tested(branch, term, time, points_of(replaced), kept)

        for check, (time, new) in enumerate(zip(checks, self._renewals, strict=True)):
            # The ordinary loads are the same for all proposals, which keeps a sweep smooth.
            ordinary[:, sorted(new)] = random.standard_normal((len(new), size)).T
            branches.update({replaced: branches[replaced - new] for replaced in branches})
            for replaced in (replaced for replaced in branches if new - replaced):
                inputs[replaced] = inputs[replaced] | self.loads.values(points_of(replaced))
            take_tests(np.nextafter(time, 0))
            if check == self.first_to_come:
                found.likelihood = _weight(branches[_ORDINARY])
            for replaced, branch in branches.items():
                failed, unsolved = self._checked(branch, time, inputs[replaced], found)
                branches[replaced] = replace(branch, alive=branch.alive & ~failed & ~unsolved)
                if replaced == self._replaced[-1]:
                    prior.failed[check], prior.unsolved[check] = failed, unsolved
                    if given:
                        posterior.failed[check] = failed * _weight(branch)
                        posterior.unsolved[check] = unsolved * _weight(branch)
            take_tests(time)
            prior.standing[check] = branches[_ORDINARY].alive
            if given:
                posterior.standing[check] = _weight(branches[_ORDINARY])
        if given:
            last = branches[_ORDINARY]
            posterior.unsolved[0] += last.likelihood * last.untested
        return found

    @cached_property
    def _renewals(self) -> list[_Replaced]:
        columns = np.array(self.loads.columns, int)
        return [frozenset(columns[is_new].tolist()) for is_new in self.loads.is_new]

    @cached_property
    def _replaced(self) -> list[_Replaced]:
        """From none of the loads to all. A load's trial value is dropped when it is renewed."""
        every = frozenset(self.loads.columns) if self.trials else _ORDINARY
        found = {_ORDINARY, every}
        while more := {one - new for one in found for new in set(self._renewals)} - found:
            found |= more
        return sorted(found, key=lambda one: (len(one), sorted(one)))

    def _checked(
        self, branch: _Branch, time: float, inputs: dict[str, Array], found: Trajectories
    ) -> np.ndarray:
        """Which life cycles fail, and which have no answer."""
        rows, ends = np.flatnonzero(branch.alive), np.zeros((2, len(branch.alive)), bool)
        if rows.size:
            self.model.set_time(time)
            living = inputs if branch.alive.all() else {k: x[rows] for k, x in inputs.items()}
            responses = self.model.evaluate_test(living, {})
            ends[0, rows], ends[1, rows] = responses.failed, ~responses.solved
            for row, reason in responses.reasons.items():
                found.reasons.setdefault(int(rows[row]), reason)
        return ends

    def _tested(
        self, branch: _Branch, term: Term, time: float, points: Array, found: Trajectories | None
    ) -> _Branch:
        before = _weight(branch)
        rows, value = np.flatnonzero(before), np.full(len(points), np.inf)
        self.model.set_time(time)
        self.model.reasons = {}
        if rows.size:
            value[rows] = TermEvaluator(self.model, 0).read(points[rows], [term])[term][0]
        unknown = np.isnan(value)
        factor = np.exp(term.log_factor(value, term.final))
        if found:
            found.readings[term] = value
            for row, reason in self._reasons(unknown[rows], term):
                found.reasons.setdefault(int(rows[row]), reason)
            if isinstance(term, Event):
                outcomes = np.array([[value > 0], [unknown], [value <= 0]])
                found.tests[term] = Outcomes(*outcomes).weighted(before)
        likelihood = branch.likelihood * np.where(unknown | branch.untested, 1.0, factor)
        return _Branch(branch.alive, likelihood, branch.untested | unknown)

    def _reasons(self, unknown: np.ndarray, term: Term) -> Iterator[tuple[int, str]]:
        for row in np.flatnonzero(unknown).tolist():
            yield row, self.model.reasons.get(row, f"{term.key} is undefined (NaN)")


def _weight(branch: _Branch) -> Array:
    return branch.likelihood * (branch.alive & ~branch.untested)
