"""Standard normal space, cut at the margin's steps into strata within which it is continuous.

By the theorem of total probability, pf is the sum of P(stratum) P(failure | stratum). A stratum is
mapped onto the whole of standard normal space, so that a method works in it as it does anywhere.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from femrel.distributions.laws import mass_between
from femrel.model import Array
from femrel.result import Estimate, Result
from femrel.tables.table import MOST_ROWS, Table, percent_text, probability_text

# Strata are taken until the rest could add no more than this share to pf.
NEGLIGIBLE_REST = 0.01


@dataclass(frozen=True)
class Step:
    """It lies between `below` and `above` on its axis; `sides` describe the two in words."""

    below: float
    above: float
    sides: tuple[str, str]

    @property
    def position(self) -> float:
        return (self.below + self.above) / 2


@dataclass(frozen=True, eq=False)
class Interval:
    """Where `direction @ u` lies between two steps."""

    direction: Array
    after: Step
    before: Step

    @cached_property
    def probability(self) -> float:
        return float(mass_between(np.array(self.after.position), np.array(self.before.position)))

    def place(self, scores: Array) -> Array:
        """The truncated normal's quantiles, each from its nearer tail."""
        low, high = self.after.position, self.before.position
        below = ndtr(low) + self.probability * ndtr(scores)
        above = ndtr(-high) + self.probability * ndtr(-scores)
        nearer = ndtri(np.clip(np.minimum(below, above), 1e-300, 1))
        return np.clip(
            np.where(below < above, nearer, -nearer), self.after.above, self.before.below
        )

    def __str__(self) -> str:
        sides = (self.after.sides[1], self.before.sides[0])
        return " and ".join(dict.fromkeys(filter(None, sides)))


@dataclass(frozen=True)
class Stratum:
    """An interval on each of several perpendicular axes; with none, the whole space."""

    intervals: tuple[Interval, ...] = ()

    @property
    def probability(self) -> float:
        return math.prod(interval.probability for interval in self.intervals)

    def place(self, points: Array) -> Array:
        """Points that follow the distribution within the stratum, from standard normal ones."""
        for interval in self.intervals:
            scores = points @ interval.direction
            points = points + np.multiply.outer(interval.place(scores) - scores, interval.direction)
        return points

    def __str__(self) -> str:
        return " and ".join(map(str, self.intervals))


def intervals_between(direction: Array, steps: Sequence[Step]) -> list[Interval]:
    first, last = (Step(end, end, ("", "")) for end in (-np.inf, np.inf))
    ordered = sorted(steps, key=lambda step: step.below)
    return [Interval(direction, *pair) for pair in pairwise([first, *ordered, last])]


def likeliest_first(axes: Sequence[Sequence[Interval]]) -> Iterator[tuple[Stratum, float]]:
    """Every stratum, with the probability of it and of all that follow."""
    ranked = [sorted(axis, key=lambda interval: -interval.probability) for axis in axes]

    def entry(ranks: tuple[int, ...], first: int) -> tuple[float, tuple[int, ...], int, Stratum]:
        stratum = Stratum(tuple(axis[rank] for axis, rank in zip(ranked, ranks, strict=True)))
        return -stratum.probability, ranks, first, stratum

    rest = math.prod(sum(interval.probability for interval in axis) for axis in axes)
    waiting = [entry((0,) * len(ranked), 0)]
    while waiting:
        _, ranks, first, stratum = heapq.heappop(waiting)
        yield stratum, max(rest, stratum.probability)
        rest -= stratum.probability
        # Each set of ranks is reached in one way only: by raising the axes in their order.
        for i in range(first, len(ranked)):
            if ranks[i] + 1 < len(ranked[i]):
                heapq.heappush(waiting, entry((*ranks[:i], ranks[i] + 1, *ranks[i + 1 :]), i))


@dataclass
class StratifiedSum:
    """Conditional estimates, and the probability of the strata that have none."""

    terms: list[tuple[Stratum, Estimate]]
    rest: float = 0.0
    # The warnings of a stratum that holds less of pf than this are left out.
    notable: float = 0.05

    @property
    def pf(self) -> float:
        return min(sum(stratum.probability * one.pf for stratum, one in self.terms), 1.0)

    def ranked(self) -> list[tuple[float, Stratum, Estimate]]:
        """The terms with their shares of pf, the largest first."""
        pf = self.pf or 1.0
        shares = ((stratum.probability * one.pf / pf, stratum, one) for stratum, one in self.terms)
        return sorted(shares, key=lambda term: -term[0])

    def estimate(self) -> Estimate:
        """The strata's errors are independent, so they add in squares, on either side."""
        pf, ranked = self.pf, self.ranked()
        errors = [x.probability * (np.array(one.interval) - one.pf) for x, one in self.terms]
        down, up = (math.hypot(*side) for side in np.transpose(errors))
        rows = [
            {
                "given": str(stratum),
                "probability": stratum.probability,
                "pf": one.pf,
                "share": share,
            }
            for share, stratum, one in ranked
        ]
        covs = [share * one.cov for share, _, one in ranked if share]
        return Estimate(
            pf=pf,
            interval=(max(pf - down, 0.0), min(pf + up + self.rest, 1.0)),
            cov=math.hypot(*covs) if covs else math.inf,
            warnings=tuple(self._warnings()),
            influence=self._influence(),
            details={"strata": rows},
        )

    def _warnings(self) -> Iterator[str]:
        for share, stratum, one in self.ranked():
            for warning in one.warnings if share > self.notable else ():
                yield f"Given {stratum}: {warning}"
        if self.rest > self.notable * self.pf:
            yield (
                f"Variables act by steps, in more combinations than the budget covers. Those left "
                f"out have a probability of {self.rest:.2g}, so pf may be too low by up to that. "
                'Raise the budget, or use the method "auto".'
            )

    def _influence(self) -> dict[str, dict[str, float]]:
        known = [(share, one.influence) for share, _, one in self.ranked() if one.influence]
        total = sum(share for share, _ in known)
        means = {
            name: {
                key: sum(share * influence[name][key] for share, influence in known) / total
                for key in ("share", "shift")
            }
            for name in (known[0][1] if total > 0.5 else ())
        }
        return dict(sorted(means.items(), key=lambda item: -item[1]["share"]))


def strata_table(result: Result) -> Table:
    rows = [
        (
            row["given"],
            *(probability_text(row[key]) for key in ("probability", "pf")),
            percent_text(row["share"]),
        )
        for row in result.details.get("strata", ())
    ]
    header = ("given", "probability", "pf, given that", "share of pf")
    note = "The margin jumps between these cases, so each was solved on its own."
    return Table("Variables that act by a step", rows, header, note, MOST_ROWS)
