"""Conditional probabilities as ratios of importance-sampling sums over the same points."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femrel.methods.common.plans import Sobol
from femrel.methods.common.weighted.estimate import WeightedSum
from femrel.methods.updating.terms import Event, Term
from femrel.model import Array
from femrel.result import ANSWERED, Estimate

_FEWEST_EFFECTIVE, ENOUGH_EFFECTIVE = 10, 100


def log_likelihoods(given: Sequence[Term], values: Mapping[Term, Array]) -> tuple[Array, Array]:
    """The evidence's log likelihood; and the most that it could be, where a test is unsolved."""
    known, most = np.zeros((2, len(next(iter(values.values())))))
    for term in given:
        factor = term.log_factor(values[term], term.final)
        known, most = known + factor, most + np.where(np.isnan(values[term]), 0.0, factor)
    return known, most


@dataclass
class ConditionalProbability:
    """P(event | given). Weights are in units of exp(`log_unit`), so that they cannot underflow."""

    event: Event
    given: Sequence[Term]
    log_unit: float
    evidence: WeightedSum = field(default_factory=WeightedSum)
    failed: WeightedSum = field(default_factory=WeightedSum)
    # With the unsolved samples, as if they agreed with the evidence and failed.
    possibly_failed: WeightedSum = field(default_factory=WeightedSum)
    # The weight that unsolved tests could add to the evidence.
    unknown: float = 0.0

    def add(self, values: Mapping[Term, Array], log_ratio: Array, replicates: np.ndarray) -> None:
        logs = log_likelihoods(self.given, values)
        weights, most = (np.exp(np.minimum(x - log_ratio - self.log_unit, 300)) for x in logs)
        score = values[self.event]
        failures = np.where(score <= 0, weights, 0.0)
        sums = (self.evidence, weights), (self.failed, failures)
        for total, each in (*sums, (self.possibly_failed, np.where(score > 0, 0.0, most))):
            total.add(each[each > 0], replicates[each > 0])
        self.unknown += float((most - weights).sum())

    @property
    def probability(self) -> float:
        return (
            min(self.failed.total / self.evidence.total, 1.0) if self.evidence.total else math.nan
        )

    @property
    def cov(self) -> float:
        return self._linearised(self.failed).cov

    @property
    def interval(self) -> tuple[float, float]:
        if not (total := self.evidence.total):
            return 0.0, 1.0
        low = self._linearised(self.failed).interval()[0] / (total + self.unknown)
        high = self._linearised(self.possibly_failed).interval()[1] / total
        return min(low, self.probability), min(max(high, self.probability), 1.0)

    def estimate(self, bound: float) -> Estimate:
        """`bound` is the interval's upper end if no sample failed."""
        pf, (low, high), status, warning = self.probability, self.interval, ANSWERED, ""
        few = "of equal weight: too few for an estimate. Raise the budget."
        if (worth := self.evidence.effective) < ENOUGH_EFFECTIVE / 2:
            status, warning = "unreliable", f"the samples are worth {worth:.0f} {few}"
        elif not self.possibly_failed.hits:
            high = bound
            warning = (
                f"no failure was found: pf is below {high:.2g}, unless the margin leads away from "
                "where the failures are."
            )
        elif (worth := self.failed.effective) < _FEWEST_EFFECTIVE:
            status, warning = "unreliable", f"the failed samples are worth {worth:.1f} {few}"
        elif self.failed.is_uneven or self.evidence.is_uneven:
            low, high = low * low / pf, min(high * high / pf, 1.0)
            warning = "a few samples carry the estimate, so its interval was widened."
        warnings = (f"Given the evidence, {warning}",) if warning else ()
        return Estimate(pf=pf, interval=(low, high), cov=self.cov, status=status, warnings=warnings)

    def _linearised(self, numerator: WeightedSum) -> WeightedSum:
        """The numerator with the scatter of the ratio, by the delta method."""
        ratio = numerator.total / (self.evidence.total or 1.0)
        sums = numerator.sums - ratio * (
            self.evidence.sums - self.evidence.total / Sobol.replicates
        )
        largest = max(numerator.largest, ratio * self.evidence.largest)
        return replace(numerator, sums=sums, largest=largest)
