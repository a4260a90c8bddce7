"""What weighted life cycles say of the evidence itself: the posterior, and each test's risk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from femrel.lifetime.results.curves import Curve
from femrel.lifetime.weighted.odds import Odds
from femrel.lifetime.weighted.trajectories import Trajectories, TrajectorySampler
from femrel.methods.updating.plausibility import conflicts
from femrel.methods.updating.terms import Event, Term
from femrel.model import Array
from femrel.statistics.intervals import beta_of
from femrel.statistics.posterior import posterior_summary

# The life cycles that describe the posterior are kept, up to this many numbers.
_MOST_KEPT_NUMBERS = 2**21
_UNLIKELY = 1e-3


class EvidenceTally:
    def __init__(self, sampler: TrajectorySampler) -> None:
        self._study, self._timeline = sampler.model.study, sampler.timeline
        self._renewed = sampler.loads.intervals
        tests = (term for term in self._timeline.tests if isinstance(term, Event))
        self._risks = {term: Odds(np.array([0]), np.array([1])) for term in tests}
        self._points: list[Array] = []
        self._weights: list[Array] = []
        self._readings: dict[Term, list[Array]] = {term: [] for term in self._timeline.tests}

    def add(self, points: Array, found: Trajectories, weights: Array, unit: float) -> None:
        for event, odds in self._risks.items():
            test = found.tests[event].weighted(weights / unit)
            failed, unsolved = (np.vstack([0 * x, x]) for x in (test.failed, test.unsolved))
            odds.add(failed, unsolved, test.standing)
        if sum(x.size for x in self._points) < _MOST_KEPT_NUMBERS:
            kept = (posterior := weights / unit * found.likelihood) > 0
            self._points.append(points[kept])
            self._weights.append(posterior[kept])
            for term, readings in self._readings.items():
                readings.append(found.readings[term][kept])

    def details(self, prior: Curve) -> dict[str, Any]:
        """`prior` is the cumulative pf without the evidence."""
        risks, joint = {}, self._study.joint
        for term, odds in self._risks.items():
            bounds = odds.bounds(odds.failed.largest[0] or odds.standing.largest[0])
            risks[id(term.test)] = {"risk": _entry(odds.estimate[0], *np.ravel(bounds))}
        values, weights = joint.from_normal(np.vstack(self._points)), np.concatenate(self._weights)
        # A load that is renewed is as uncertain as it was.
        lasting = {name: x for name, x in joint.marginals.items() if name not in self._renewed}
        return {
            "prior": _entry(prior.values[-1], prior.low[-1], prior.high[-1]),
            "posterior": posterior_summary(lasting, values, weights),
            "evidence": [
                {"text": str(one), **one.describe(), **risks.get(id(one), {})}
                for one in self._study.observations
            ],
        }

    def conflicts(self, prior: Curve) -> Iterator[str]:
        present = self._timeline.present
        if present and 1 - prior.values[prior.times <= present][-1] < _UNLIKELY:
            yield (
                f"The model gives survival until {present:g} a probability below {_UNLIKELY:g}, "
                "so the model or a distribution is probably wrong."
            )
        readings = {term: np.concatenate(parts) for term, parts in self._readings.items()}
        passing = {term: 1 - float(odds.estimate[0]) for term, odds in self._risks.items()}
        yield from conflicts(
            np.vstack(self._points), readings, np.concatenate(self._weights), passing
        )


def _entry(pf: float, low: float, high: float) -> Mapping[str, Any]:
    return {"pf": float(pf), "beta": beta_of(pf), "interval": (float(low), float(high))}
