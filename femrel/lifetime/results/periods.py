"""Failure period by period, and whether and until when a target reliability holds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from femrel.lifetime.results.curves import Curve
from femrel.model import Array
from femrel.statistics.intervals import TAIL, beta_of


def counted_pf(ends: Array, collapsed: Array, solved: int, unsolved: int, periods: int) -> Curve:
    """The probability of collapse in so many periods, for a system that stood at their start."""
    before = earlier(collapsed, periods)
    return Curve.of_shares(ends, collapsed - before, solved - before, unsolved)


def with_joint_bounds(pf: Curve, collapsed: Array, samples: int, periods: int) -> Curve:
    """With lower bounds that hold for all the periods at once (Bonferroni).

    Of many separate bounds, one would pass a nearby target by chance.
    """
    hits = collapsed - earlier(collapsed, periods)
    bounds = betaincinv(np.maximum(hits, 1), samples - collapsed + 1, TAIL / len(hits))
    return replace(pf, low=np.where(hits > 0, bounds, 0.0))


def earlier(cumulative: Array, periods: int) -> Array:
    """What a cumulative figure was so many periods before; zero before the first."""
    return np.concatenate([0 * cumulative[:periods], cumulative[:-periods]])


def period_table(within: Curve, cumulative: Curve) -> dict[str, Any]:
    return {
        "times": within.times,
        "pf": within.values,
        "interval": within.intervals,
        "beta": -ndtri(within.values),
        "cumulative_pf": cumulative.values,
        "cumulative_interval": cumulative.intervals,
        "cumulative_beta": -ndtri(cumulative.values),
    }


@dataclass(frozen=True)
class Target:
    """The least beta in any span of time of this `length`; by default, in all that is to come."""

    beta: float
    length: float = math.inf

    def details(
        self, within: Curve, own: Curve, cumulative: Curve, present: float = 0.0
    ) -> dict[str, Any]:
        """From pf in one period and in the reference period, with joint bounds, and in all."""
        end = cumulative.times[-1]
        own = cumulative if self.length == math.inf else own
        lost = {"lost": own, "period": within, "cumulative": cumulative}
        target = {"beta": self.beta, "reference_period": min(self.length, end - present)}
        return {
            "target_beta": target | {name: self._lost(pf) for name, pf in lost.items()},
            "governing": self.governing(own, present),
        }

    def governing(self, pf: Curve, present: float = 0.0) -> dict[str, Any]:
        """The figure that the target is for: the largest pf of any reference period."""
        worst = len(pf.times) - 1 - int(np.nanargmax(pf.values[::-1]))
        end = pf.times[-1]
        span = f"from time {present:g} to {end:g}" if present else f"up to time {end:g}"
        return {
            "target_beta": self.beta,
            "pf": pf.values[worst],
            "beta": beta_of(pf.values[worst]),
            "interval": (pf.low.max(), pf.high.max()),
            "time": pf.times[worst],
            "period": span
            if self.length == math.inf
            else f"in any period of {self.length:g} {span}",
        }

    def _lost(self, pf: Curve) -> dict[str, Any]:
        """The end of the first period at which beta is below the target; None if there is none.

        The interval runs from the first at which it may be, to the first at which it surely is.
        """
        time, *interval = (
            float(pf.times[above.argmax()]) if above.any() else None
            for above in np.array([pf.values, pf.high, pf.low]) > ndtr(-self.beta)
        )
        return {"time": time, "interval": interval}
