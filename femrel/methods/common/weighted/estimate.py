"""The estimate from a fixed proposal: fresh points only, so it is unbiased whatever came before.

The points are replicates of a scrambled Sobol sequence, whose scatter measures the error.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr, stdtrit

from femrel.dependence import Joint
from femrel.execution.responses import Responses
from femrel.methods.common.performance import UNRELIABLE, PerformanceFunction
from femrel.methods.common.plans import Sobol, random_stream
from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.common.weighted.sample import FULL_RANK
from femrel.model import Array
from femrel.result import ANSWERED, Estimate
from femrel.statistics.influence import InfluenceTally
from femrel.statistics.intervals import TAIL, Z95

_FEWEST_EFFECTIVE = 5
_ENOUGH_EFFECTIVE = 100
_LARGEST_LOG_WEIGHT = 300
_MOST_MODES = 20
_MOST_NUMBERS = 2**21
_HISTORY_GROWTH = 1.05


@dataclass
class WeightedSum:
    """The weights of the samples that count, by replicate."""

    sums: Array = field(default_factory=lambda: np.zeros(Sobol.replicates))
    squares: float = 0.0
    largest: float = 0.0
    hits: int = 0

    @property
    def total(self) -> float:
        return float(self.sums.sum())

    @property
    def effective(self) -> float:
        # Weights that were cut off only look equal.
        is_sound = self.squares and self.largest < math.exp(_LARGEST_LOG_WEIGHT - 1)
        return self.total**2 / self.squares if is_sound else 0.0

    @property
    def is_uneven(self) -> bool:
        """Whether a few samples carry the estimate, so that heavier ones may be missing."""
        return self.effective < min(_ENOUGH_EFFECTIVE, self.hits / 10)

    @property
    def cov(self) -> float:
        if not self.total:
            return math.inf
        scatter = (self.sums / self.total).var(ddof=1) * len(self.sums)
        return math.sqrt(scatter + (self.largest / self.total) ** 2)

    def add(self, weights: Array, replicates: np.ndarray) -> None:
        self.sums += np.bincount(replicates, weights, len(self.sums))
        self.squares += float(weights @ weights)
        self.largest = max(self.largest, float(weights.max(initial=0)))
        self.hits += len(weights)

    def interval(self) -> tuple[float, float]:
        """Fay and Feuer's gamma interval, whose upper end allows for one more largest weight."""
        if not self.total:
            return 0.0, math.inf
        cov = self.cov * stdtrit(len(self.sums) - 1, 1 - TAIL) / Z95
        more = self.largest / self.total * (4 if self.is_uneven else 1)
        low = _gamma_quantile(1, cov**2, TAIL)
        return self.total * low, self.total * _gamma_quantile(1 + more, cov**2 + more**2, 1 - TAIL)


@dataclass
class WeightedTally:
    """Weights are in units of `unit`, so that their squares cannot underflow."""

    unit: float
    samples: int = 0
    failed: WeightedSum = field(default_factory=WeightedSum)
    possibly_failed: WeightedSum = field(default_factory=WeightedSum)
    influence: InfluenceTally = field(default_factory=InfluenceTally)
    modes: dict[str, Counter[str]] = field(default_factory=dict)
    history: list[tuple[int, float, float, float]] = field(default_factory=list)

    @property
    def pf(self) -> float:
        return self._probability(self.failed.total)

    @property
    def interval(self) -> tuple[float, float]:
        """Its lower end takes the unsolved samples for safe, its upper end for failed."""
        high = max(self.possibly_failed.interval()[1], self.failed.interval()[1] if self.pf else 0)
        return self._probability(self.failed.interval()[0]), self._probability(high)

    def add(self, points: Array, responses: Responses, proposal: Mixture, joint: Joint) -> None:
        rows = np.flatnonzero(responses.failed | ~responses.solved)
        logs = -proposal.log_ratio(points[rows]) - np.log(self.unit)
        weights = np.exp(np.minimum(logs, _LARGEST_LOG_WEIGHT))
        replicates = (self.samples + rows) % Sobol.replicates
        self.samples += len(points)
        self.possibly_failed.add(weights, replicates)
        failed = responses.failed[rows]
        rows, weights = rows[failed], weights[failed]
        self.failed.add(weights, replicates[failed])
        self.influence.add(joint.correlate(points[rows]), weights)
        for group, labels in responses.labels.items():
            sums = np.bincount(labels.codes[rows], weights)
            found = {labels.names[code]: sums[code] for code in np.flatnonzero(sums).tolist()}
            self.modes.setdefault(group, Counter()).update(found)

    def estimate(self, performance: PerformanceFunction) -> Estimate:
        effective = self.failed.effective
        details: dict[str, Any] = {"failures": self.failed.hits, "effective_failures": effective}
        if self.modes:
            details["failure_modes"] = {k: self._shares(modes) for k, modes in self.modes.items()}
        columns = zip(*self.history, strict=True)
        return Estimate(
            pf=self.pf,
            interval=self.interval,
            cov=self.failed.cov,
            status=ANSWERED if effective >= _FEWEST_EFFECTIVE else UNRELIABLE,
            warnings=tuple(self._warnings()),
            influence=self.influence.ranking(performance.evaluator.joint.names),
            convergence=dict(zip(("samples", "pf", "low", "high"), columns, strict=False)),
            details=details,
        )

    def note(self, evaluations: int) -> None:
        if len(self.history) > 1 and self.history[-1][0] < _HISTORY_GROWTH * self.history[-2][0]:
            self.history.pop()
        self.history.append((evaluations, self.pf, *self.interval))

    def _probability(self, total: float) -> float:
        return min(total * self.unit / max(self.samples, 1), 1.0)

    def _shares(self, modes: Counter[str]) -> dict[str, float]:
        ranked = sorted(modes.items(), key=lambda item: (-item[1], item[0]))[:_MOST_MODES]
        return {label: float(weight / self.failed.total) for label, weight in ranked}

    def _warnings(self) -> Iterator[str]:
        worth = f"The {self.failed.hits:,} failed samples are worth {self.failed.effective:.1f}"
        if self.possibly_failed.hits and not self.failed.hits:
            yield only_unsolved(self._probability(self.possibly_failed.total))
        elif self.failed.effective < _FEWEST_EFFECTIVE:
            yield f"{worth} of equal weight: too few for an estimate. Raise the budget."
        elif self.failed.is_uneven:
            yield (
                f"{worth} of equal weight: the proposal fits the failure region poorly, and pf "
                "may be too low. The interval was widened; a larger budget would help."
            )


def only_unsolved(probability: float) -> str:
    return (
        "No solved sample failed. If the unsolved ones stand for failure, pf is near "
        f"{probability:.2g}; the model must say so itself."
    )


def sample(
    performance: PerformanceFunction,
    proposal: Mixture,
    seed: int,
    rough_pf: float,
    target_cov: float | None,
) -> Estimate:
    """Spend the rest of the budget on the proposal, or as much as `target_cov` takes."""
    evaluator, tally = performance.evaluator, WeightedTally(max(rough_pf, 1e-300))
    lead = min(max(len(component.axes) for component in proposal.components), FULL_RANK)
    random = random_stream(seed, 2, 0)
    plan = Sobol(1 + lead, performance.remaining, int(random.integers(2**62)))
    rows = max(_MOST_NUMBERS // performance.dimension, 1)
    drawn: deque[Array] = deque()

    def blocks() -> Iterator[Array]:
        for block in plan.blocks():
            for part in np.split(block, range(rows, len(block), rows)):
                drawn.append(proposal.place(ndtr(part[:, 0]), part[:, 1:], random))
                yield drawn[-1]

    for responses in evaluator.stream(blocks()):
        tally.add(drawn.popleft(), responses, proposal, evaluator.joint)
        tally.note(evaluator.evaluations)
        enough = tally.failed.effective >= _ENOUGH_EFFECTIVE
        if target_cov and enough and tally.failed.cov <= target_cov:
            break
    return tally.estimate(performance)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    return float(gammaincinv(mean**2 / variance, probability) * variance / mean)
