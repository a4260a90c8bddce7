"""From the tally of life cycles to an estimate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from femrel.lifetime.results.curves import Curve
from femrel.lifetime.results.periods import Target, counted_pf, period_table, with_joint_bounds
from femrel.lifetime.results.system_analysis import SystemAnalysis
from femrel.lifetime.results.tally import COLLAPSE, DAMAGE, LifeTally
from femrel.lifetime.simulation.schedule import Schedule
from femrel.lifetime.simulation.simulator import Simulator
from femrel.result import Estimate
from femrel.statistics.intervals import TAIL, binomial_interval
from femrel.statistics.summary import OutputSummary

NO_COMPONENT = "(no component)"
_FEW_FAILURES = 10
_TAIL_SIZE = 50


@dataclass(frozen=True)
class CountingEstimate:
    """Point estimates are of the solved life cycles; intervals cover the others either way."""

    tally: LifeTally
    simulator: Simulator
    analysis: SystemAnalysis
    target: Target | None
    # Whether the exact probabilities of collapse take the place of the counted ones.
    exact: bool = False

    def estimate(self) -> Estimate:
        details = {
            **self._mean_life(),
            **self._at_targets(),
            **self.analysis.logic(),
            **self._causes(),
            "repairs": self._repairs(),
            **self._periods(),
            "exact": self.analysis.exact_figures(),
            "estimator": "exact" if self.exact else "counting",
            "curves": {name: vars(curve) for name, curve in self._curves().items()},
        }
        warnings = (*self._warnings(), *self._mttf_warnings(), *self._target_warnings())
        found = self.tally.samples.estimate(
            self.simulator.joint.names, warnings=warnings, details=details
        )
        if self.exact:
            pf = self._collapsed.at([self._schedule.end])
            interval = pf.low[0], pf.high[0]
            found = replace(found, pf=pf.values[0], beta=math.nan, interval=interval, cov=math.nan)
        return replace(found, outputs=dict(self._outputs(found)))

    @property
    def _schedule(self) -> Schedule:
        return self.simulator.schedule

    @property
    def _solved(self) -> int:
        return self.tally.samples.solved

    @property
    def _unsolved(self) -> int:
        return self.tally.samples.samples - self._solved

    def _censored(self, event: str) -> int:
        return self._solved - int(self.tally.sums[event][-1])

    def _share(self, count: str) -> Curve:
        times = self._schedule.curve if count == "down" else self._schedule.ticks
        hits = self.tally.sums[count][: len(times)]
        return Curve.of_shares(times, hits, self._solved, self._unsolved)

    @cached_property
    def _collapsed(self) -> Curve:
        return self.analysis.pf(self._schedule.ticks) if self.exact else self._share("collapsed")

    @cached_property
    def _states(self) -> dict[str, Curve]:
        system, lost = self.simulator.system, {"survival": self._collapsed}
        lost |= {"undamaged": self._share("damaged")} if system.parts else {}
        lost |= {"availability": self._share("down")} if system.repairable else {}
        return {name: curve.complement().at(self._schedule.curve) for name, curve in lost.items()}

    def _within(self, length: float, *, jointly: bool = False) -> Curve:
        """The pf in a span of time that ends with each period."""
        schedule = self._schedule
        assert schedule.period is not None
        ends, periods = schedule.period_ends, round(min(length, schedule.end) / schedule.period)
        if self.exact:
            return self.analysis.pf(ends, periods)
        collapsed = self.tally.sums["collapsed"][np.searchsorted(schedule.ticks, ends)]
        pf = counted_pf(ends, collapsed, self._solved, self._unsolved, periods)
        samples = self.tally.samples.samples
        return with_joint_bounds(pf, collapsed, samples, periods) if jointly else pf

    @cached_property
    def _period_pf(self) -> Curve:
        return self._within(self._schedule.period or 0)

    def _curves(self) -> dict[str, Curve]:
        periods = {"period_pf": self._period_pf} if self._schedule.period else {}
        return self._states | self.analysis.curves | periods

    def _mean_life(self) -> dict[str, Any]:
        times, censored = self.tally.samples.outputs[COLLAPSE], self._censored("collapsed")
        mttf = interval = None
        if not (censored or self._unsolved):
            reach = stdtrit(times.count - 1, 1 - TAIL) * times.std / math.sqrt(times.count)
            mttf, interval = times.mean, (max(times.mean - reach, 0.0), times.mean + reach)
        return {
            "mttf": mttf,
            "mttf_interval": interval,
            "censored": censored / self._solved,
            "pf_time": self._schedule.end,
            "failures": self.tally.samples.failures,
        }

    def _at_targets(self) -> dict[str, Any]:
        found: dict[str, Any] = {"times": self._schedule.targets}
        for name in ("survival", "undamaged", "availability"):
            curve = self._states[name].at(self._schedule.targets) if name in self._states else None
            found |= {name: curve and curve.values, f"{name}_interval": curve and curve.intervals}
        band = self.analysis.curves.get("parameter_band")
        return found | {"parameter_band": band and band.at(self._schedule.targets).intervals}

    def _causes(self) -> dict[str, Any]:
        names, sums = self.simulator.system.names, self.tally.sums
        found: dict[str, Any] = {}
        for key, counts in (("cause", sums["cause"]), ("first_failure", sums["first"])):
            total = int(counts.sum())
            labels = (*names, NO_COMPONENT) if names and counts[-1] else names
            named = dict(zip(labels, counts.tolist(), strict=False))
            found[key] = {name: count / max(total, 1) for name, count in named.items()}
            found[f"{key}_interval"] = {
                name: binomial_interval(count, total + self._unsolved, self._unsolved)
                for name, count in named.items()
            }
        slopes = sums["critical"] / self._solved if "critical" in sums else self.analysis.birnbaum()
        if slopes is None:
            return found | {"birnbaum": None, "birnbaum_times": None}
        birnbaum = dict(zip(names, slopes, strict=True))
        return found | {"birnbaum": birnbaum, "birnbaum_times": self._schedule.snapshots}

    def _repairs(self) -> dict[str, Any] | None:
        system, sums, count = self.simulator.system, self.tally.sums, self._solved
        if not system.repairable:
            return None
        mean = sums["repairs"] / count
        squares = np.maximum(sums["squared_repairs"] - count * mean**2, 0)
        each = zip(system.parts, sums["repaired"] / count, strict=True)
        downtime = self.tally.samples.outputs["time_collapsed"].mean
        return {
            "times": self._schedule.period_ends,
            "mean": mean,
            "std": np.sqrt(squares / max(count - 1, 1)),
            "components": {part.name: repairs for part, repairs in each if part.repair},
            "mean_availability": 1 - downtime / self._schedule.end,
        }

    def _periods(self) -> dict[str, Any]:
        periods = None
        if self._schedule.period:
            periods = period_table(self._period_pf, self._collapsed.at(self._schedule.period_ends))
        return {"periods": periods, "target_beta": None, **self._target}

    @cached_property
    def _target(self) -> dict[str, Any]:
        target, schedule = self.target, self._schedule
        if target is None:
            return {}
        if not schedule.period:
            return {"governing": target.governing(self._collapsed.at([schedule.end]))}
        within, own = (self._within(x, jointly=True) for x in (schedule.period, target.length))
        return target.details(within, own, self._collapsed.at(schedule.period_ends))

    def _outputs(self, found: Estimate) -> Iterator[tuple[str, OutputSummary]]:
        """A time that was cut short is named so, lest its mean pass for that of the time itself."""
        has_horizon = self._schedule.horizon < math.inf
        event, spell = ("_or_horizon", "_by_horizon") if has_horizon else ("_if_any", "_if_finite")
        endings: dict[str, str] = {}
        if self._censored("collapsed"):
            endings |= {COLLAPSE: event, "time_damaged": spell}
            endings |= {"time_perfect": spell} if self.simulator.system.repairable else {}
        if self._censored("damaged"):
            endings |= {DAMAGE: event, "time_perfect": spell}
        for name, summary in found.outputs.items():
            if name.startswith("time_"):
                summary = replace(summary, distribution={})
            yield name + endings.get(name, ""), summary
        if self.tally.repair_times.count:
            yield "time_to_repair", replace(self.tally.repair_times.summary(), distribution={})

    @property
    def _advice(self) -> str:
        if self.simulator.system.parts and not self.analysis.exact:
            return "Use more samples."
        return 'Use the method "auto", or more samples.'

    def _warnings(self) -> Iterator[str]:
        samples, end = self.tally.samples, self._schedule.end
        advice = "See the exact figure." if self.analysis.exact else self._advice
        if not (samples.failures or self.exact):
            yield (
                f"No collapse by {end:g} in {self._solved:,} life cycles: pf is not shown to be "
                f"zero, only below {samples.interval[1]:.3g}. {advice}"
            )
        elif samples.failures < _FEW_FAILURES and not self.exact:
            yield f"Only {samples.failures} collapses by {end:g}: trust the interval. {advice}"
        if at_once := int(self.tally.sums["collapsed"][0]):
            yield f"In {at_once:,} life cycles the system fails at time zero."

    def _mttf_warnings(self) -> Iterator[str]:
        censored = self._censored("collapsed")
        share = f"{censored:,} of {self._solved:,} life cycles"
        if self._unsolved:
            yield "Some life cycles were not solved, so the mean time to failure is not known."
        elif censored and self._schedule.horizon == math.inf:
            yield f"{share} never end in collapse, so there is no mean time to failure."
        elif censored and self.simulator.system.parts:
            yield f"{share} outlast the horizon, so they give no mean time to failure."
        elif not censored and self._solved >= 20 * _TAIL_SIZE:
            times = self.tally.samples.outputs[COLLAPSE]
            tail = np.sort(np.r_[times.first, times.highest])[-_TAIL_SIZE - 1 :]
            # Hill's estimate of the tail index: below 2, the variance is infinite.
            if tail[0] > 0 and np.mean(np.log(tail[1:] / tail[0])) > 1 / 2:
                yield (
                    "The time to collapse has so heavy a tail that its mean may be infinite: "
                    "trust the quantiles, not mttf or its interval."
                )

    def _target_warnings(self) -> Iterator[str]:
        if self.exact or not (target := self._target.get("target_beta")):
            return
        beta, lost = target["beta"], target["lost"]
        if (pf := float(ndtr(-beta))) * self._solved < _FEW_FAILURES:
            yield (
                f"{self._solved:,} life cycles are too few to tell when beta falls below "
                f"{beta:g} (pf {pf:.2g}): that takes at least {10 * _FEW_FAILURES} / pf. "
                f"{self._advice}"
            )
        elif lost["time"] is not None and lost["interval"][1] is None:
            yield (
                f"That the beta of the period to {lost['time']:g} is below {beta:g} may be "
                f"sampling noise: no period is surely below it. {self._advice}"
            )
