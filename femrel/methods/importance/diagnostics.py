"""A proposal, judged by failures that it did not draw.

Its own weights cannot tell of a region that it never visits. The Markov chains' failures can.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from femrel.methods.common.performance import UNRELIABLE
from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.common.weighted.pool import SamplePool
from femrel.model import Array
from femrel.result import Estimate
from femrel.statistics.intervals import LognormalEstimate

# A sample that would carry this share of the estimate lies where too few are drawn.
_HEAVY = 0.03
# Missed shares that are worth a warning, and a refusal.
_NOTABLE, _TOO_MANY = 0.05, 0.45
_CONTRADICTION = 5e-4


@dataclass(frozen=True)
class ProposalDiagnostics:
    # The squared c.o.v. to expect of the estimate.
    variance: float
    # The share of the failures that the proposal would hardly ever draw.
    missed: float

    @classmethod
    def of(
        cls, proposal: Mixture, samples: int, pf: float, pool: SamplePool, chained: Array
    ) -> ProposalDiagnostics:
        log_scale = math.log(samples * max(pf, 1e-300))

        def carried(points: Array) -> Array:
            return np.exp(np.minimum(-proposal.log_ratio(points) - log_scale, 0))

        variance = missed = 0.0
        if pool.failed.any():
            logs = pool.log_weights[pool.failed]
            weights = np.exp(logs - logs.max())
            variance = float(np.average(carried(pool.points[pool.failed]), weights=weights))
        if len(chained):
            shares = carried(chained)
            variance = max(variance, float(np.minimum(shares, _HEAVY).mean()))
            missed = float(np.mean(shares > max(_HEAVY, 100 / samples)))
        return cls(variance, missed)

    @property
    def error(self) -> float:
        return math.sqrt(self.variance + self.missed**2) if self.missed <= _TOO_MANY else math.inf

    def missing(self, share: float) -> ProposalDiagnostics:
        return replace(self, missed=max(self.missed, share))

    def applied_to(self, estimate: Estimate, by_chains: LognormalEstimate | None) -> Estimate:
        """The estimate, with an interval that reaches up to what it may have missed."""
        (low, high), warnings = estimate.interval, list(estimate.warnings)
        if self.missed > _TOO_MANY:
            cause = (
                "Many failures lie in regions that the budget was too small to find, so pf may be "
                'many times too low. Raise the budget, or use the method "subset".'
            )
            return replace(estimate, interval=(low, 1.0), status=UNRELIABLE, warnings=(cause,))
        if self.missed:
            high /= max(1 - min(2 * self.missed, (1 + self.missed) / 2), 0.01)
        if self.missed > _NOTABLE:
            warnings.append(
                f"About {100 * self.missed:.0f} % of the failures may lie where hardly any sample "
                "was drawn, so pf may be too low. The interval was widened; a larger budget "
                "would help."
            )
        if by_chains and by_chains.interval(_CONTRADICTION)[0] > high:
            high = by_chains.interval()[1]
            warnings.append(
                f"The Markov chains put pf at {by_chains.probability:.2g}, clearly higher. The "
                'interval was widened to hold both; try a larger budget, or the method "subset".'
            )
        return replace(estimate, interval=(low, min(high, 1.0)), warnings=tuple(warnings))
