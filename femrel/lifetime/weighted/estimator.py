"""From weighted life cycles to the probability of failure in each period, given the evidence."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from femrel.errors import NoAnswerError
from femrel.execution.evaluator import Evaluator
from femrel.execution.responses import Responses
from femrel.lifetime.results.curves import Curve
from femrel.lifetime.results.periods import Target, period_table
from femrel.lifetime.results.tally import COLLAPSE
from femrel.lifetime.simulation.load_process import LoadProcess
from femrel.lifetime.simulation.model_logic import TIME
from femrel.lifetime.weighted.evidence import EvidenceTally
from femrel.lifetime.weighted.odds import SurvivalTally, WeightSums
from femrel.lifetime.weighted.proposal import ProposalSearch
from femrel.lifetime.weighted.timed_model import TimedEvaluator, Timeline
from femrel.lifetime.weighted.trajectories import Trajectories, TrajectorySampler
from femrel.methods.common.plans import random_stream
from femrel.methods.common.weighted.mixture import Mixture
from femrel.model import Array
from femrel.result import ANSWERED, Estimate
from femrel.statistics.influence import InfluenceTally
from femrel.statistics.intervals import TAIL

_BRANCH = 3
# Each round of cross-entropy takes this share of the life cycles.
_ROUNDS, _ROUND_SHARE = 3, 0.05
_BATCH_NUMBERS, _BATCH_SIZES = 2**19, (64, 8_192)
_FEWEST_FAILURES, _FEWEST_AGREEING = 10, 50
_ONLY_OF_COMPONENTS = (
    *("mttf", "mttf_interval", "undamaged", "undamaged_interval", "availability"),
    *("availability_interval", "parameter_band", "minimal_paths", "minimal_cuts", "path_sets"),
    *("cut_sets", "birnbaum", "birnbaum_times", "repairs", "exact"),
)


class WeightedEstimator:
    """With `rare`, by importance sampling; otherwise plain life cycles, weighted by likelihood."""

    def __init__(
        self, evaluator: Evaluator, loads: LoadProcess, target: Target | None, *, rare: bool
    ) -> None:
        self._evaluator, self._joint, self._target = evaluator, evaluator.joint, target
        self._observations, self._schedule = evaluator.study.observations, loads.schedule
        self._timeline, self._rare = Timeline.of(self._observations), rare
        self._sampler = TrajectorySampler(TimedEvaluator(evaluator), loads, self._timeline, rare)
        schedule = loads.schedule
        assert schedule.period is not None
        spans = {"whole": (schedule.ticks, math.inf)}
        spans["period"] = schedule.period_ends, schedule.period
        self._prior = SurvivalTally(loads.checks, 0, spans)
        if target:
            spans = spans | {"target": (schedule.period_ends, target.length)}
        self._tally = SurvivalTally(loads.checks, self._sampler.first_to_come, spans)
        self._evidence = EvidenceTally(self._sampler) if self._observations else None
        self._agreeing, self._influence = WeightSums(1), InfluenceTally()
        self._history: list[tuple[int, float, float, float]] = []
        # The posterior's weights are in this unit, so that their squares cannot underflow.
        self._unit = 1.0

    def estimate(self, budget: int, seed: int) -> Estimate:
        proposal, done = Mixture.centred(self._joint.dimension), 0
        width = len(self._sampler.loads.checks) + self._joint.dimension
        batch = int(np.clip(_BATCH_NUMBERS // width, *_BATCH_SIZES))
        if self._rare:
            search = ProposalSearch(self._sampler, budget, random_stream(seed, _BRANCH))
            size, self._unit = min(int(_ROUND_SHARE * budget), batch), search.likelihood
            for _ in range(_ROUNDS if size else 0):
                search.refit(*self._follow(search.proposal, size, seed, done))
                done += size
            proposal = search.proposal
        while (size := min(batch, max(done, _BATCH_SIZES[0]), budget - done)) > 0:
            self._add(*self._follow(proposal, size, seed, done))
            done += size
            self._history.append((done, *self._overall(self._tally)))
        return self._estimate()

    def _follow(
        self, proposal: Mixture, size: int, seed: int, done: int
    ) -> tuple[Array, Trajectories, Array]:
        """A batch of life cycles: its points, outcomes and weights."""
        random = random_stream(seed, _BRANCH, done, 0)
        points = proposal.draw(size, random)
        found = self._sampler.follow(points, random_stream(seed, _BRANCH, done, 1))
        weights, ledger = np.exp(-proposal.log_ratio(points)), self._evaluator.ledger
        ledger.record(self._responses(points, found, weights, random), 0)
        self._evaluator.progress(done + size)
        if ledger.unsolved == ledger.evaluations:
            raise NoAnswerError(self._evaluator.nothing_solved())
        return points, found, weights

    def _responses(
        self, points: Array, found: Trajectories, weights: Array, random: np.random.Generator
    ) -> Responses:
        """For the ledger. Failures are thinned by weight, so that those it keeps are typical."""
        first, checks = self._sampler.first_to_come, self._sampler.loads.checks
        failing, solved = found.posterior.failed[first:], np.ones(len(points), bool)
        solved[list(found.reasons)] = False
        shares = failing.sum(axis=0) * weights * solved
        failed = shares > shares.max() * random.random(len(points))
        ends = np.where(shares > 0, first + failing.argmax(axis=0), -1)
        times = checks[np.where(solved, ends, found.prior.unsolved.argmax(axis=0))]
        inputs = {**self._joint.from_normal(points), TIME: times}
        margin, outputs = np.where(solved, 0.5 - failed, np.nan), {COLLAPSE: times}
        return Responses(inputs, outputs, margin, failed, solved, found.reasons, {}, {})

    def _add(self, points: Array, found: Trajectories, weights: Array) -> None:
        scaled = weights / self._unit
        outcomes = found.posterior.weighted(scaled)
        self._tally.add(outcomes)
        failures = outcomes.failed[self._sampler.first_to_come :].sum(axis=0)
        self._influence.add(self._joint.correlate(points[failures > 0]), failures[failures > 0])
        self._agreeing.add((found.likelihood * scaled)[np.newaxis])
        if self._evidence:
            self._prior.add(found.prior.weighted(weights))
            self._evidence.add(points, found, weights, self._unit)

    def _curve(self, tally: SurvivalTally, name: str, tail: float = TAIL) -> Curve:
        """A failure that was just missed would weigh what those of other periods do."""
        odds = tally.odds["period"]
        seen = odds.failed.largest.max() if self._rare else 0.0
        return tally.curve(name, seen or odds.standing.largest.max(), tail)

    def _overall(self, tally: SurvivalTally) -> tuple[float, float, float]:
        curve = self._curve(tally, "whole")
        return float(curve.values[-1]), float(curve.low[-1]), float(curve.high[-1])

    def _estimate(self) -> Estimate:
        if cause := self._too_few_agree():
            return Estimate(pf=math.nan, status="unreliable", warnings=(cause,))
        pf, low, high = self._overall(self._tally)
        whole, warnings = self._tally.odds["whole"], tuple(self._warnings())
        is_unreliable = self._rare and 0 < whole.failed.effective[-1] < _FEWEST_FAILURES
        details = self._details(pf)
        if self._evidence:
            prior = self._curve(self._prior, "whole")
            details |= self._evidence.details(prior)
            warnings += tuple(self._evidence.conflicts(prior))
        columns = zip(*self._history, strict=True)
        return Estimate(
            pf=pf,
            interval=(low, high),
            cov=(1 - pf) * math.sqrt(whole.variance[-1]) if pf else math.inf,
            status="unreliable" if is_unreliable else ANSWERED,
            warnings=warnings,
            influence=self._influence.ranking(self._joint.names),
            convergence=dict(zip(("samples", "pf", "low", "high"), columns, strict=True)),
            details=details,
        )

    def _details(self, pf: float) -> dict[str, Any]:
        schedule, tally = self._schedule, self._tally
        whole, within = self._curve(tally, "whole"), self._curve(tally, "period")
        cumulative, survival = whole.at(schedule.period_ends), whole.complement()
        curves = {"survival": survival.at(schedule.curve), "period_pf": within}
        if self._observations:
            curves["prior_pf"] = self._curve(self._prior, "whole").at(schedule.curve)
            curves["prior_period_pf"] = self._curve(self._prior, "period")
        details = {
            **dict.fromkeys(_ONLY_OF_COMPONENTS),
            **{
                f"{key}{end}": {} for key in ("cause", "first_failure") for end in ("", "_interval")
            },
            "estimator": "importance" if self._rare else "counting",
            "logic": "model",
            "censored": 1 - pf,
            "pf_time": schedule.end,
            "survived": self._timeline.present or None,
            "failures": int(tally.odds["whole"].failed.hits[-1]),
            "times": schedule.targets,
            "survival": survival.at(schedule.targets).values,
            "survival_interval": survival.at(schedule.targets).intervals,
            "periods": period_table(within, cumulative),
            "target_beta": None,
            "curves": {name: vars(curve) for name, curve in curves.items()},
        }
        if target := self._target:
            jointly = TAIL / len(schedule.period_ends)
            within, own = (
                replace(self._curve(tally, name), low=self._curve(tally, name, jointly).low)
                for name in ("period", "target")
            )
            details |= target.details(within, own, cumulative, self._timeline.present)
        return details

    @property
    def _advice(self) -> str:
        return "Use more samples." if self._rare else 'Use the method "auto", or more samples.'

    def _too_few_agree(self) -> str:
        if not self._observations or (worth := self._agreeing.effective[0]) >= _FEWEST_AGREEING:
            return ""
        return (
            f"The life cycles that agree with the evidence are worth {worth:.0f} of equal weight: "
            "too few for an estimate. Either the model finds the evidence all but impossible "
            f"(check its units and sign), or the budget is too small for it. {self._advice}"
        )

    def _warnings(self) -> Iterator[str]:
        whole, each = self._tally.odds["whole"].failed, self._tally.odds["period"]
        end, worth = self._schedule.end, whole.effective[-1]
        if not whole.hits[-1]:
            yield (
                f"No collapse by {end:g} was found: pf is not shown to be zero, only below "
                f"{self._overall(self._tally)[2]:.3g}. {self._advice}"
            )
        elif worth < _FEWEST_FAILURES or whole.is_uneven[-1]:
            yield (
                f"The {whole.hits[-1]:,.0f} life cycles that fail by {end:g} are worth "
                f"{worth:.1f} of equal weight, so pf may be too low: trust the interval. "
                f"{self._advice}"
            )
        elif self._rare:
            few = each.failed.is_uneven | (each.failed.effective < _FEWEST_FAILURES)
            if (times := self._schedule.period_ends[few & (each.failed.hits > 0)]).size:
                span = f"{times[0]:g}" + (f" to {times[-1]:g}" if times.size > 1 else "")
                yield (
                    f"In {times.size:,} of the periods (ending at {span}) a few life cycles "
                    f"carry the estimate: trust their intervals. {self._advice}"
                )
