"""Subset simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.special import gammaincinv

from femrel.errors import InputError, as_number
from femrel.execution.evaluator import Evaluator
from femrel.methods.base import Method
from femrel.methods.common.design_points.design_values import with_sampled_design_values
from femrel.methods.common.design_points.tables import design_value_tables
from femrel.methods.common.performance import UNRELIABLE, PerformanceFunction
from femrel.methods.common.pilot import Pilot, pilot_figures
from femrel.methods.common.plans import Plan, random_stream
from femrel.methods.common.steps import Steps
from femrel.methods.common.steps.declared import Jump
from femrel.methods.common.strata import NEGLIGIBLE_REST, StratifiedSum, Stratum, strata_table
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
# The most that the search for steps may take of the budget, and how far out it scans: farther, it
# finds rarer steps, and meets more inputs that a model cannot solve.
_STEP_SHARE, _STEP_REACH = 0.25, 6.2
# The chains cross a step by themselves unless one side is this many times rarer than the other,
# which it is beyond this normal score.
_RARE_SIDE, _COMMON_STEP = 30, 1.8
# The interval holds the doubts of a stratum with a smaller share of pf.
_NOTABLE_STRATUM = 0.2
# Steps that could add no more than this share to pf are not worth splitting the budget for.
_MINOR = 0.1
_SMALLEST_STRATUM, _MOST_STRATA = 400, 1_000


@dataclass(frozen=True, kw_only=True)
class Subset(Method):
    r"""Subset simulation: a small pf as a product of larger conditional probabilities.

    .. math:: p_f = P(F_1) \prod_{i=2}^m P(F_i \mid F_{i-1}), \qquad F_i = \{g \le b_i\}

    Each threshold is the margin below which a `fraction` of a level's samples lie. Markov chains
    grow the next level from those samples, until failure is common. The method needs no gradient,
    and its cost hardly depends on the number of variables. It follows the margin where that falls
    fastest, and so may pass a failure region by; `Auto` is usually more accurate. Where a variable
    acts by a rare step, either side of it is simulated on its own, and the result has `strata`.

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
        yield strata_table(result)
        yield from design_value_tables(result)
        yield level_table(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        return pilot_figures(result)

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        performance = PerformanceFunction(evaluator, self.budget)
        pilot = _pilot(performance, seed)
        if pilot.tally.failures >= _ENOUGH_FAILURES:
            return self._conditional(pilot, seed)
        wide = SamplePool(performance.dimension)
        if performance.dimension <= _FEW_VARIABLES:
            budget = min(performance.remaining, _MOST_BUDGET)
            WideSampler(performance, wide, budget, random_stream(seed, 2, 0)).widen()
        steps = Steps(performance)
        with performance.allowance(_STEP_SHARE * self.budget):
            steps.search(_STEP_REACH, random_stream(seed, 3, 0))
        strata = list(islice(steps.strata(_RARE_SIDE), _MOST_STRATA))
        # The probability of all but the likeliest stratum, against the least that pf can be.
        has_rare_steps = len(strata) > 1 and strata[1][1] > _MINOR * pilot.tally.interval[0]
        if has_rare_steps and performance.remaining > 2 * _SMALLEST_STRATUM:
            estimate = pilot.added_to(self._stratified(performance, strata, seed))
        else:
            estimate = self._conditional(pilot, seed)
        passed = _passed_by(steps.unaccounted(estimate.beta), estimate, evaluator.joint.names)
        notes = [*steps.warnings(passed, "Nothing leads the chains across it")]
        if has_rare_steps and "strata" not in estimate.details:
            notes.append("Variables act by rare steps, which this budget is too small to cover.")
        return _checked(replace(estimate, warnings=(*estimate.warnings, *notes)), wide)

    def _conditional(self, pilot: Pilot, seed: int) -> Estimate:
        random = random_stream(seed, 1, 0)
        levels = SubsetSimulation(pilot.performance, pilot.evaluated, random, self.fraction)
        return subset_estimate(levels, pilot)

    def _stratified(
        self, performance: PerformanceFunction, strata: list[tuple[Stratum, float]], seed: int
    ) -> Estimate:
        """The likeliest stratum needs the most levels; those that matter share the rest."""
        total = StratifiedSum([], strata[0][1], notable=_NOTABLE_STRATUM)
        for number, (stratum, rest) in enumerate(strata):
            left = sum(later > NEGLIGIBLE_REST * total.pf for _, later in strata[number:])
            if not left or performance.remaining < _SMALLEST_STRATUM:
                break
            part = 1 / left if number else max(1 - (left - 1) / 4, 0.5)
            share = max(part * performance.remaining, _SMALLEST_STRATUM)
            own_seed = int(random_stream(seed, 4, number).integers(2**62))
            given = self._conditional(
                _pilot(performance.within(stratum, share), own_seed), own_seed
            )
            # That all or few of a stratum's direct samples fail is no cause for a warning.
            total.terms.append(
                (stratum, given if given.details["levels"] else replace(given, warnings=()))
            )
            total.rest = max(rest - stratum.probability, 0.0)
        estimate, leading = total.estimate(), total.ranked()[0][2].details
        details = {
            key: leading[key] for key in ("failures", "lineages", "levels") if key in leading
        }
        estimate = replace(estimate, details={**details, **estimate.details})
        if not estimate.pf:
            bound = f"No failure was found: pf is below {estimate.interval[1]:.3g}."
            return replace(estimate, warnings=(bound, *estimate.warnings))
        is_hopeless = estimate.cov > _HOPELESS_COV and estimate.warnings
        return replace(estimate, status=UNRELIABLE) if is_hopeless else estimate


def _pilot(performance: PerformanceFunction, seed: int) -> Pilot:
    size = min(performance.remaining / 6, largest_level(performance.dimension))
    return Pilot(performance, Plan, seed, size)


def _passed_by(jumps: list[Jump], estimate: Estimate, names: Sequence[str]) -> list[Jump]:
    """The jumps that are rare enough for chains to miss, and that the failures lie far from."""
    if not estimate.details.get("levels") and "strata" not in estimate.details:
        return []
    centre = np.array([estimate.influence.get(name, {}).get("shift", 0.0) for name in names])
    return [
        x
        for x in jumps
        if abs(x.position) - np.sign(x.position) * centre @ x.direction > _COMMON_STEP
    ]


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
    influence.add(joint.correlate(levels.performance.stratum.place(last.points[last.failed])))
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
    # The interval of a Poisson count, since they are worth only a few failures.
    low, high = wide.pf / wide.size * gammaincinv(wide.size, [_CONTRADICTION, 1 - _CONTRADICTION])
    if low <= estimate.interval[1]:
        return estimate
    cause = (
        f"Wide samples put pf near {wide.pf:.1g}: the chains have missed a failure region. "
        'The method "auto" looks for all of them.'
    )
    return replace(
        estimate,
        interval=(estimate.interval[0], min(high, 1.0)),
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
