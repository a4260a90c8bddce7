"""Subset simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from femrel.errors import InputError, as_number
from femrel.methods.base import Method
from femrel.methods.common.performance import UNRELIABLE, PerformanceFunction
from femrel.methods.common.pilot import Pilot
from femrel.methods.common.plans import Plan, random_stream
from femrel.methods.common.weighted.pool import SamplePool, WideSampler
from femrel.methods.subset.simulation import SubsetSimulation, largest_level
from femrel.result import ANSWERED, Estimate
from femrel.statistics.influence import InfluenceTally
from femrel.statistics.intervals import LognormalEstimate

if TYPE_CHECKING:
    from femrel.execution.evaluator import Evaluator

_FEW_LINEAGES = 5
_HOPELESS_COV = 1.4
_ENOUGH_FAILURES, _FEW_VARIABLES = 30, 20
_MOST_BUDGET = 200_000
_CONTRADICTION = 1e-3
# Successive states of a chain are worth about this much of an independent sample.
_WORTH = 0.2


@dataclass(frozen=True, kw_only=True)
class Subset(Method):
    """Each level keeps the `fraction` of its samples that came nearest to failure."""

    name = "subset"
    default_samples = 20_000

    fraction: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.01 <= as_number(self.fraction, "fraction") <= 0.5:
            raise InputError(f"must lie between 0.01 and 0.5, got {self.fraction}", "fraction")

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        performance = PerformanceFunction(evaluator, self.budget)
        pilot = Pilot(
            performance,
            Plan,
            seed,
            min(performance.remaining / 6, largest_level(performance.dimension)),
        )
        levels = SubsetSimulation(
            performance, pilot.evaluated, random_stream(seed, 1, 0), self.fraction
        )
        wide = SamplePool(performance.dimension)
        if pilot.tally.failures < _ENOUGH_FAILURES and performance.dimension <= _FEW_VARIABLES:
            budget = min(performance.remaining, _MOST_BUDGET)
            WideSampler(performance, wide, budget, random_stream(seed, 2, 0)).widen()
        return _checked(subset_estimate(levels, pilot), wide)


def subset_estimate(levels: SubsetSimulation, pilot: Pilot) -> Estimate:
    """Spend the rest of the budget on these levels; on direct samples if there are none."""
    levels.run_levels()
    if not levels.history:
        direct = pilot.finished()
        return replace(direct, details={**direct.details, "levels": []})
    levels.spend_the_rest()
    last, joint = levels.population, levels.performance.evaluator.joint
    failed = levels.share(last.failed)
    interval = failed.interval()[0], max(levels.upper_bound(), failed.probability)
    influence = InfluenceTally()
    influence.add(joint.correlate(last.points[last.failed]))
    influence.squared_weight /= _WORTH
    cov = math.sqrt(math.expm1(failed.variance))
    estimate = Estimate(
        pf=failed.probability,
        interval=interval,
        cov=cov,
        status=UNRELIABLE if _HOPELESS_COV < cov < math.inf else ANSWERED,
        warnings=tuple(_warnings(failed, interval[1], len(levels.history))),
        influence=influence.ranking(joint.names),
        details={
            "failures": int(last.failed.sum()),
            "lineages": failed.lineages,
            "levels": levels.history,
        },
    )
    return pilot.added_to(estimate)


def _checked(estimate: Estimate, wide: SamplePool) -> Estimate:
    """Chains follow the margin, which may lead them past a region that wide samples hit."""
    if wide.size < 2:
        return estimate
    low, high = LognormalEstimate(wide.pf, 1 / wide.size, math.inf).interval(_CONTRADICTION)
    if low <= estimate.interval[1]:
        return estimate
    cause = (
        f"Wide samples put pf near {wide.pf:.1g}: the chains have missed a failure region. "
        'The method "auto" looks for all of them.'
    )
    return replace(
        estimate,
        interval=(estimate.interval[0], high),
        status=UNRELIABLE,
        warnings=(cause, *estimate.warnings),
    )


def _warnings(failed: LognormalEstimate, high: float, levels: int) -> Iterator[str]:
    if not failed.probability:
        yield (
            f"No failure in {levels} levels: pf is below {high:.3g}, unless the margin leads away "
            "from where the failures are. The limit state may be out of reach."
        )
    elif failed.lineages < _FEW_LINEAGES:
        yield (
            f"The failed samples descend from about {failed.lineages:.0f} of the first ones, so "
            "the chains may have missed a failure region: trust the interval, not pf. "
            "A larger budget would help."
        )
