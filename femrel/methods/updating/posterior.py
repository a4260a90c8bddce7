"""From the chains' populations to an importance sample, and from that to the estimate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy.special import ndtr

from femrel.execution.evaluator import Evaluator
from femrel.methods.base import with_limit_states
from femrel.methods.common.plans import Sobol
from femrel.methods.common.weighted.mixture import Mixture
from femrel.methods.common.weighted.sample import FULL_RANK
from femrel.methods.updating.chains import Chains, Population
from femrel.methods.updating.influence import with_influence
from femrel.methods.updating.plausibility import conflicts
from femrel.methods.updating.proposal import adapted_proposal
from femrel.methods.updating.ratio import ENOUGH_EFFECTIVE, ConditionalProbability, log_likelihoods
from femrel.methods.updating.terms import Event, Measurement, Term, TermEvaluator
from femrel.model import Array
from femrel.result import Estimate
from femrel.statistics.posterior import posterior_summary

# Shares of the budget: what the chains aim to spend, and what they must leave.
_CHAINS, _RESERVE = 0.45, 0.25
# The levels that the chains are expected to need, to size them.
_LEVELS_TO_FAIL, _LEVELS_FOR_EVIDENCE = 10, 3
_SMALLEST_LEVEL, _LARGEST_LEVEL = 96, 3_000
# The risk of failing a test is followed down to about 1e-7.
_LEVELS_FOR_RISK = 9
_MOST_KEPT_NUMBERS = 2**22
_FEWEST_PRIOR_FAILURES = 10
# A factor that covers the error of the chains' own, rough estimate.
_ERROR_OF_CHAINS = 100
# Shares of the importance sample, beside a share of 1 for all limit states together.
_POSTERIOR, _RISK, _OTHER_ROUTE = 0.5, 0.2, 0.3


@dataclass
class _Search:
    """A conditional probability, with the populations that show where to sample for it."""

    probability: ConditionalProbability
    populations: list[Population]
    # Its share of the importance sample.
    share: float

    def estimate(self) -> Estimate:
        # Where no failure is found, pf lies below the probability of the chains' last level.
        last_level = math.exp(self.populations[0].log_mass - self.probability.log_unit)
        return self.probability.estimate(min(_ERROR_OF_CHAINS * last_level, 1.0))


class PosteriorSampler:
    def __init__(self, evaluator: Evaluator, budget: int, random: np.random.Generator) -> None:
        study = evaluator.study
        assert study.limit_state is not None
        self._evaluator, self._joint, self._random = evaluator, evaluator.joint, random
        self._terms = TermEvaluator(evaluator, budget)
        self._given: list[Term] = [
            Event(one.condition, f"evidence[{number}].holds", one, failure=False)
            if one.condition
            else Measurement(one, f"evidence[{number}].measured")
            for number, one in enumerate(study.observations, start=1)
        ]
        self._system = Event(study.limit_state, "limit_state.failure")
        self._named = {
            name: Event(state, f"limit_states.{name}.failure")
            for name, state in study.named_limit_states.items()
        }
        self._failures = [*self._named.values()] or [self._system]
        # Evidence is followed from the prior, and again from its failures or towards its risk.
        levels = _LEVELS_TO_FAIL * len(self._failures) + 2 * _LEVELS_FOR_EVIDENCE * len(self._given)
        size = _CHAINS * budget / levels / self._terms.cost([*self._given, self._system])
        size = int(np.clip(size, _SMALLEST_LEVEL, _LARGEST_LEVEL))
        self._chains = Chains(self._terms, size, int(_RESERVE * budget), random)

    def estimate(self, prior_failures: Array, target_cov: float | None) -> Estimate:
        start = self._random.standard_normal((self._chains.size, self._joint.dimension))
        posterior, before = Population.at(start), {}
        for stage in _stages(self._given):
            before[stage[0]], posterior = posterior, self._chains.conditioned(posterior, stage)
            if not posterior.has_arrived:
                return Estimate(
                    pf=math.nan, status="unreliable", warnings=(self._unreached(stage),)
                )
        failures = self._failure_searches(posterior, prior_failures)
        risks = {
            term: self._risk_search(term, before[term])
            for term in self._given
            if isinstance(term, Event)
        }
        searches = [*failures.values(), *risks.values()]
        targets = [(_POSTERIOR, posterior), *((_RISK, before[term]) for term in risks)]
        for search in searches:
            shares = search.share, search.share * _OTHER_ROUTE
            targets += [pair for pair in zip(shares, search.populations, strict=False) if pair[0]]
        proposal = adapted_proposal(targets, self._chains, self._terms, self._random)
        sample = self._sample(proposal, searches, target_cov)
        return self._concluded(failures, risks, *sample)

    def _failure_searches(
        self, posterior: Population, prior_failures: Array
    ) -> dict[Event, _Search]:
        searches = {}
        for event in self._failures:
            probability = ConditionalProbability(event, self._given, posterior.log_mass)
            reached = self._chains.conditioned(posterior, [event])
            searches[event] = _Search(probability, [reached], 1 / len(self._failures))
        if route := self._from_failures(prior_failures, posterior.depth):
            searches[self._failures[0]].populations.append(route)
        if self._named:
            # The system's failures are those of its limit states, and need no samples of their own.
            leading = max((x.populations[0] for x in searches.values()), key=lambda x: x.log_mass)
            whole = ConditionalProbability(self._system, self._given, posterior.log_mass)
            searches[self._system] = _Search(whole, [leading], 0)
        return searches

    def _risk_search(self, test: Event, before: Population) -> _Search:
        failing, earlier = replace(test, failure=True), self._given[: self._given.index(test)]
        reached = self._chains.conditioned(before, [failing], _LEVELS_FOR_RISK)
        return _Search(ConditionalProbability(failing, earlier, before.log_mass), [reached], _RISK)

    def _concluded(
        self,
        failures: Mapping[Event, _Search],
        risks: Mapping[Event, _Search],
        points: Array,
        values: Mapping[Term, Array],
        log_ratio: Array,
    ) -> Estimate:
        logs = log_likelihoods(self._given, values)[0] - log_ratio
        weights = np.exp(logs - max(logs.max(), -1e300))

        def answer(event: Event) -> Estimate:
            failed = values[event] <= 0
            return with_influence(failures[event].estimate(), self._joint, points, weights, failed)

        estimate = answer(self._system)
        if self._named:
            each = {name: answer(event) for name, event in self._named.items()}
            estimate = with_limit_states(estimate, each)
        evidence = [
            {"text": str(term.test), **term.test.describe()}
            | ({"risk": risks[term].estimate().brief()} if isinstance(term, Event) else {})
            for term in self._given
            if term.test
        ]
        details = {**estimate.details, "evidence": evidence}
        if failures[self._system].probability.evidence.effective < ENOUGH_EFFECTIVE / 2:
            return replace(estimate, details=details)
        samples = self._joint.from_normal(points)
        details["posterior"] = posterior_summary(self._joint.marginals, samples, weights)
        passing = {term: 1 - search.probability.probability for term, search in risks.items()}
        warnings = (*estimate.warnings, *conflicts(points, values, weights, passing))
        return replace(estimate, warnings=warnings, details=details)

    def _from_failures(self, points: Array, depth: int) -> Population | None:
        """The other way round, from the prior's failures, which finds regions that chains miss."""
        if len(points) < _FEWEST_PRIOR_FAILURES or not self._chains.affords(
            depth + _LEVELS_FOR_EVIDENCE
        ):
            return None
        population = Population.at(self._random.permutation(points)[: self._chains.size])
        stages: list[Sequence[Term]] = [[self._system], *_stages(self._given)]
        for stage in stages:
            population = self._chains.conditioned(population, stage, depth + _LEVELS_FOR_EVIDENCE)
            if not population.has_arrived:
                return None
        return population

    def _sample(
        self, proposal: Mixture, searches: Sequence[_Search], target_cov: float | None
    ) -> tuple[Array, dict[Term, Array], Array]:
        """Spend the rest of the budget. The first points are returned, with what they gave."""
        terms = [*self._given, *(search.probability.event for search in searches)]
        size = max(self._terms.remaining // self._terms.cost(terms), 2 * Sobol.replicates)
        lead = min(max(len(one.axes) for one in proposal.components), FULL_RANK)
        kept, done = [], 0
        for block in Sobol(1 + lead, size, int(self._random.integers(2**62))).blocks():
            points = proposal.place(ndtr(block[:, 0]), block[:, 1:], self._random)
            values = {term: x for term, (x, _) in self._terms.read(points, terms).items()}
            log_ratio = proposal.log_ratio(points)
            replicates = (done + np.arange(len(points))) % Sobol.replicates
            for search in searches:
                search.probability.add(values, log_ratio, replicates)
            if done * self._joint.dimension < _MOST_KEPT_NUMBERS:
                kept.append((points, values, log_ratio))
            done += len(points)
            if target_cov and all(
                one.probability.failed.effective >= ENOUGH_EFFECTIVE
                and one.probability.cov <= target_cov
                for one in searches[: len(self._failures)]
            ):
                break
        values = {term: np.concatenate([block[1][term] for block in kept]) for term in terms}
        return (
            np.vstack([block[0] for block in kept]),
            values,
            np.concatenate([block[2] for block in kept]),
        )

    def _unreached(self, stage: Sequence[Term]) -> str:
        said = " and ".join(f"'{term.test}'" for term in stage)
        return (
            f"No sample could be brought to agree with the evidence {said}. Either the model finds "
            "it all but impossible (check its units and sign), or the budget is too small for it."
        )


def _stages(given: Sequence[Term]) -> Iterator[list[Term]]:
    """Each condition alone, and consecutive measurements together."""
    for _, group in groupby(given, lambda term: isinstance(term, Measurement) or term):
        yield list(group)
