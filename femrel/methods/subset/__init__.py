"""Subset simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from femrel.errors import InputError, as_number
from femrel.execution.evaluator import Evaluator
from femrel.methods.base import Method
from femrel.methods.common.design_points.design_values import with_sampled_design_values
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.performance import UNRELIABLE, PerformanceFunction
from femrel.methods.common.pilot import Pilot, pilot_figures
from femrel.methods.common.plans import Plan, random_stream
from femrel.methods.common.weighted.pool import SamplePool, WideSampler
from femrel.methods.subset.simulation import SubsetSimulation, largest_level
from femrel.result import ANSWERED, Estimate, Result
from femrel.result.presentation import Plot
from femrel.statistics.influence import InfluenceTally
from femrel.statistics.intervals import LognormalEstimate
from femrel.tables.table import MOST_ROWS, Table, probability_text

_FEW_LINEAGES = 5
_HOPELESS_COV = 1.4
_ENOUGH_FAILURES, _FEW_VARIABLES = 30, 20
_MOST_BUDGET = 200_000
_CONTRADICTION = 1e-3
# Successive states of a chain are worth about this much of an independent sample.
_WORTH = 0.2


@dataclass(frozen=True, kw_only=True)
class Subset(Method):
    r"""Subset simulation: a small pf as a product of larger conditional probabilities.

    .. math:: p_f = P(F_1) \prod_{i=2}^m P(F_i \mid F_{i-1}), \qquad F_i = \{g \le b_i\}

    Each threshold is the margin below which a `fraction` of a level's samples lie. Markov chains
    grow the next level from those samples, until failure is common. The method needs no gradient,
    and its cost hardly depends on the number of variables. It follows the margin where that falls
    fastest, and so may pass a failure region by; `Auto` is usually more accurate.

    Parameters
    ----------
    samples : int, default 20,000
        The budget of model evaluations, spread over the levels that are foreseen.
    fraction : float, default 0.1
        The conditional probability of a level, from 0.01 to 0.5.

    Notes
    -----
    The 95 % interval allows for the correlation within chains and between levels. The result also
    has `levels`, `failures` and `lineages`, the effective number of first samples from which the
    failures descend. Where these lie in one direction, it has `Form`'s `design_point`, `alpha` and
    `partial_factors`, estimated from them. An answer that cannot be trusted raises `NoAnswerError`.

    References
    ----------
    Au, S.-K. and Beck, J. L. (2001). Estimation of small failure probabilities in high dimensions
    by subset simulation. Probabilistic Engineering Mechanics 16, 263-277.

    Papaioannou, I., Betz, W., Zwirglmaier, K. and Straub, D. (2015). MCMC algorithms for subset
    simulation. Probabilistic Engineering Mechanics 41, 89-103.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=15, std=1.2), "S": fr.Normal(mean=5, std=1.6)}
    >>> study = fr.Study(variables=variables, failure="R < S")
    >>> result = study.run(fr.Subset(samples=20_000), seed=1)
    >>> round(result.beta)
    5
    >>> low, high = result.interval
    >>> low < result.pf < high
    True
    """

    name = "subset"
    summary = (
        "Subset simulation: pf is a product of larger conditional probabilities, each sampled by "
        "Markov chains. A region that no chain reached is in neither pf nor its interval."
    )
    default_samples = 20_000

    fraction: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.01 <= as_number(self.fraction, "fraction") <= 0.5:
            raise InputError(f"must lie between 0.01 and 0.5, got {self.fraction}", "fraction")

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        yield from design_value_tables(result)
        yield level_table(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        return pilot_figures(result)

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
    worth = max(failed.lineages, _WORTH * last.failed.sum())
    return pilot.added_to(with_sampled_design_values(estimate, joint, worth))


def level_table(result: Result) -> Table:
    rows = [
        (number, probability_text(level["probability"]), level["threshold"], level["evaluations"])
        for number, level in enumerate(result.details.get("levels", ()), 1)
    ]
    header = ("level", "probability", "margin below", "evaluations so far")
    return Table("Subset levels", rows, header, brief=MOST_ROWS, detail=True)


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
