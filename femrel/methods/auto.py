"""The best answer that a budget allows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from femrel.methods.common.performance import PerformanceFunction
from femrel.methods.common.plans import random_stream
from femrel.methods.importance import Exploring
from femrel.methods.importance.exploration import Exploration
from femrel.methods.importance.regions import MANY_UNSEEN
from femrel.methods.importance.steps import StepLog
from femrel.methods.subset import subset_estimate
from femrel.methods.subset.simulation import SubsetSimulation
from femrel.methods.surrogate import Surrogate, surrogate_estimate
from femrel.result import ANSWERED, Estimate, Result
from femrel.result.presentation import Plot
from femrel.tables.table import Table

# From this budget on, sampling is about as precise as a surrogate, and assumes less.
_AMPLE_BUDGET = 2_000
# With fewer evaluations left, sampling cannot do what a surrogate could not.
_FEWEST_TO_SAMPLE = 100
# With fewer, a trial of the Markov chains would cost subset simulation too much of its budget.
_FEWEST_FOR_A_TRIAL = 3_000


@dataclass(frozen=True, kw_only=True)
class Auto(Exploring):
    r"""The best estimate of pf that the budget allows, by a method chosen as the run goes on.

    Below 2,000 evaluations it tries a `Surrogate`. With more, or if that does not fit, it looks
    for the failure regions by design points, wide samples and Markov chains. The rest of the budget
    then goes to `Importance` sampling, `Subset` simulation or direct sampling, whichever promises
    the least error; for the first, with a proposal density :math:`h` that covers those regions,

    .. math:: p_f = \frac1N \sum_{i=1}^N I[g(u_i) \le 0] \, \varphi(u_i) / h(u_i)

    Parameters
    ----------
    samples : int, default 20,000
        The budget of model evaluations.
    target_cov : float, optional
        Stop at this coefficient of variation of pf, unless subset simulation was chosen.

    Notes
    -----
    The result's `estimator` names what gave the answer, and its `steps` say where the budget went.
    It has `Form`'s `design_point`, `alpha` and `partial_factors` where a design point is known.
    Signs of failure regions that were not covered widen the interval, or raise `NoAnswerError`.
    The sources are those of the methods named.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=15, std=1.2), "S": fr.Normal(mean=5, std=1.6)}
    >>> result = fr.Study(variables=variables, failure="R < S").run(fr.Auto(samples=3000), seed=1)
    >>> round(result.beta, 1), result.estimator, round(result.alpha["S"], 2)
    (5.0, 'importance', 0.8)
    """

    name = "auto"
    summary = (
        "Automatic: the budget is spent on looking for failure regions, then on the sampling that "
        "suits them; a small one, on a surrogate that is checked on the model. A region that was "
        "not found is in neither pf nor its interval."
    )

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        return Surrogate.tables(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        if "surrogate" in result.details:
            return Surrogate.figures(result)
        return super().figures(result)

    def _estimate(self, performance: PerformanceFunction, steps: StepLog, seed: int) -> Estimate:
        if self.budget >= _AMPLE_BUDGET:
            return super()._estimate(performance, steps, seed)
        learned = surrogate_estimate(performance, steps, seed, self.target_cov)
        is_spent = steps.entries and performance.remaining < _FEWEST_TO_SAMPLE
        if learned.status == ANSWERED or is_spent:
            return learned
        sampled = super()._estimate(performance, steps, seed)
        # A mere bound is no answer once the model has been seen to fail.
        return learned if sampled.pf == 0 and performance.nearest_failure < math.inf else sampled

    def _rare(self, exploration: Exploration, seed: int) -> Estimate:
        exploration.find_regions()
        performance = exploration.performance
        is_lost = exploration.regions.unseen > MANY_UNSEEN
        if is_lost and _FEWEST_TO_SAMPLE < performance.remaining < _FEWEST_FOR_A_TRIAL:
            random = random_stream(seed, 4, 0)
            first = random.standard_normal((performance.remaining // 6, performance.dimension))
            simulation = SubsetSimulation(performance, performance.evaluate(first), random)
            return _by_subsets(exploration, simulation)
        exploration.run_levels()
        levels = exploration.levels if exploration.levels and exploration.levels.history else None
        unseen, rest = exploration.regions.unseen, max(exploration.performance.remaining, 1)
        # No mixture can cover a system most of whose modes are unknown.
        is_hopeless = levels and max(MANY_UNSEEN, levels.foreseen_error(rest)) <= unseen
        proposal = None if is_hopeless else exploration.adapted()
        rest = max(exploration.performance.remaining, 1)
        by_weights = exploration.diagnose(proposal).missing(unseen).error if proposal else math.inf
        by_counting = 1 / math.sqrt(rest * max(exploration.rough_pf, 1e-300))
        by_levels = levels.foreseen_error(rest) if levels else math.inf
        if proposal and by_weights <= min(by_counting, by_levels):
            return self._weighted(exploration, proposal, seed)
        if levels is None or by_counting <= min(by_levels, 1):
            return self._direct(exploration)
        return _by_subsets(exploration, levels.restarted())


def _by_subsets(exploration: Exploration, simulation: SubsetSimulation) -> Estimate:
    estimate = subset_estimate(simulation, exploration.pilot)
    return exploration.steps.concluded(estimate, "subset", "subset simulation")
