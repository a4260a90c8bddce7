"""From the budget to the estimate: direct samples, learning, the check, and reasons to refuse."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from femrel.methods.common.design_points.design_values import (
    with_sampled_design_values,
)
from femrel.methods.common.performance import UNRELIABLE, Evaluations, PerformanceFunction
from femrel.methods.common.plans import random_stream
from femrel.methods.common.tally import Tally
from femrel.methods.common.weighted.estimate import only_unsolved
from femrel.methods.common.weighted.sample import effective_size
from femrel.methods.importance.exploration import reported
from femrel.methods.importance.steps import StepLog
from femrel.methods.surrogate.check import Check, heavy_tailed
from femrel.methods.surrogate.design import FEW_VARIABLES
from femrel.methods.surrogate.learning import ActiveLearning, MisfitError
from femrel.result import Estimate
from femrel.statistics.influence import InfluenceTally
from femrel.statistics.intervals import Z95, LognormalEstimate

# The check's least share of the budget: more narrows the interval of a poor fit, less lets a
# good one get better. Past so many points a fit is slow, and a check is the better use.
_CHECK_SHARE, _MOST_LEARNED, _MOST_BEYOND_AXES = 0.3, 380, 150
_FEWEST_CHECKS, _MOST_CHECKS = 24, 5_000
_FEWEST_DIRECT, _MOST_DIRECT = 8, 32
# Learning ends when the check promises this c.o.v., which the population's own would hide.
_SETTLED = 0.004
# The population is sized for this c.o.v., within these limits and so many kernel entries.
_POPULATION_COV, _POPULATIONS, _MOST_WORK = 0.005, (8_000, 100_000), 12_000_000
# An error this many times the expected one is worth a warning; a c.o.v. this large, a refusal.
_OVERCONFIDENT, _HOPELESS_COV = 3.0, 0.4
_ADVICE = 'Raise the budget, or use "auto" with 2,000 evaluations or more.'


def refusal(cause: str) -> Estimate:
    return Estimate(pf=math.nan, status=UNRELIABLE, warnings=(cause,))


def learn_and_check(
    performance: PerformanceFunction,
    steps: StepLog,
    seed: int,
    target_cov: float | None,
    batch: int | None,
) -> Estimate:
    random, joint = random_stream(seed, 3, 0), performance.evaluator.joint
    budget, dimension, tally = performance.remaining, performance.dimension, Tally()
    count = min(max(budget // 16, _FEWEST_DIRECT), _MOST_DIRECT)
    direct = performance.evaluate(random.standard_normal((count, dimension)))
    tally.add(direct.points, direct.responses, joint)
    steps.note("direct samples", f"{tally.failures} failed")
    axes = dimension if dimension > FEW_VARIABLES else 0
    most = min(
        budget - _CHECK_SHARE * (budget - axes), max(_MOST_LEARNED, axes + _MOST_BEYOND_AXES)
    )
    learning = ActiveLearning(performance, direct, int(most) - count, batch, random)
    try:
        if target_cov:
            learning.run(target_cov / 2, _FEWEST_CHECKS, is_thrifty=True)
        else:
            learning.run(_SETTLED, budget - int(most), is_thrifty=False)
    except MisfitError as misfit:
        steps.note("learning a surrogate", "it does not fit")
        estimate = refusal(f"{misfit} {_ADVICE}")
    else:
        steps.note("learning a surrogate", f"pf near {learning.history[-1][1]:.2g}")
        estimate = _checked(performance, learning, target_cov, random)
        estimate = steps.concluded(estimate, "surrogate", "checking it on the model")
    return replace(estimate, outputs=tally.estimate(joint.names).outputs)


def _checked(
    performance: PerformanceFunction,
    learning: ActiveLearning,
    target_cov: float | None,
    random: np.random.Generator,
) -> Estimate:
    scale, learned = learning.final_scale, len(learning.metamodel.points)
    last, dimension = learning.population, performance.dimension
    size, doubt = min(performance.remaining, _MOST_CHECKS), last.doubt(scale)
    if target_cov:
        # A check is about half as efficient as the best one, for its defences.
        needed = (2 * doubt / target_cov) ** 2
        size = int(min(size, max(needed, _FEWEST_CHECKS)))
    enough = max(min(_POPULATION_COV, (target_cov or 1) / 2), doubt / math.sqrt(size) / 2)
    wanted = min(last.relative_variance(scale) / enough**2, _MOST_WORK / (learned + dimension))
    population = learning.sampler.draw(max(int(np.clip(wanted, *_POPULATIONS)), 8 * size))
    check = Check.of(population, size, scale, random)
    evaluated = performance.evaluate(population.points[check.rows])
    ratio = _error_ratio(learning, check, evaluated, scale)
    failure = population.failure(scale)
    pf, std = check.corrected(failure, evaluated.failed, heavy_tailed(population, ratio))
    high = _with_unsolved(check, evaluated, scale) if population.prediction.unsolved.any() else 0.0
    if not (learning.metamodel.failed.any() or evaluated.failed.any()):
        unseen = "The surrogate predicts failures, but the model itself showed none."
        return refusal(only_unsolved(high) if high else f"{unseen} {_ADVICE}")
    if not std < _HOPELESS_COV * pf:
        return refusal(
            f"The surrogate put pf near {population.pf(scale):.1g}, but its check on the model "
            f"leaves that in doubt, as steps, noise or separate failure regions do. {_ADVICE}"
        )
    pf, cov = min(pf, 1.0), std / pf
    low, upper = LognormalEstimate(pf, math.log1p(cov**2), size).interval()
    interval = low, min(max(upper, high), 1.0)
    history = [*learning.history, (performance.evaluator.evaluations, pf, *interval)]
    columns = zip(*history, strict=True)
    joint, influence = performance.evaluator.joint, InfluenceTally()
    masses = population.weights * failure
    influence.add(joint.correlate(population.points[masses > 0]), masses[masses > 0] / pf)
    found = {"pf": population.pf(scale), "learned_from": learned, "checked": len(check.rows)}
    estimate = Estimate(
        pf=pf,
        interval=interval,
        cov=cov,
        warnings=_warnings(ratio, scale, cov),
        influence=influence.ranking(joint.names),
        convergence=dict(zip(("samples", "pf", "low", "high"), columns, strict=True)),
        details={
            "surrogate": {**found, "error_ratio": ratio},
            **reported(learning.sampler.design_points(population), performance),
        },
    )
    return with_sampled_design_values(estimate, joint, effective_size(masses))


def _error_ratio(
    learning: ActiveLearning, check: Check, evaluated: Evaluations, scale: float
) -> float:
    """The check's errors over the predicted ones, where they could turn the margin's sign."""
    prediction = check.population.prediction.take(check.rows)
    residuals = learning.metamodel.residuals(evaluated, prediction)
    matters = (np.abs(prediction.scores) < 4 * scale) | (
        evaluated.failed != (prediction.scores < 0)
    )
    residuals = residuals[matters & ~np.isnan(residuals)]
    # What learning showed counts as two more points, in case there are none.
    return math.sqrt((residuals @ residuals + 2 * scale**2) / (len(residuals) + 2))


def _with_unsolved(check: Check, evaluated: Evaluations, scale: float) -> float:
    """The upper end of the interval if unsolved samples fail."""
    unsolved = check.population.only_unsolved(scale)
    # The nearest unsolved point is a rough guide, which the check may show to be too gloomy.
    found = np.count_nonzero(~evaluated.responses.solved & (unsolved[check.rows] > 0))
    unsolved *= min((found + 0.5) / (unsolved[check.rows].sum() + 0.5), 1)
    predicted = check.population.failure_if_solved(scale) + unsolved
    probability, std = check.corrected(predicted, evaluated.possibly_failed, predicted)
    return probability + Z95 * std


def _warnings(ratio: float, scale: float, cov: float) -> tuple[str, ...]:
    if ratio < _OVERCONFIDENT * max(scale, 1) or cov < 0.05:
        return ()
    return (
        f"In the check, the surrogate's errors were {ratio:.0f} times what it expected, as at a "
        "kink or a step in the margin. The interval was widened; a larger budget would help.",
    )
