"""Survival without simulation, for components that neither interact nor are repaired."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from femrel.dependence import Joint
from femrel.distributions import Distribution
from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.logic.diagram import PROBABILITIES, Diagram
from femrel.lifetime.results.curves import Curve
from femrel.methods.common.plans import Sobol
from femrel.model import Array
from femrel.statistics.intervals import TAIL

_MOST_NUMBERS = 2**20
_WORK_AT_A_TIME = 2**20
_DRAWS = (64, 4_096)
# Quadrature panels end where the components reach these cumulative hazards.
_PANEL_HAZARDS = np.r_[np.geomspace(1e-12, 0.5, 40), np.arange(0.75, 8, 0.25), np.arange(8, 60)]
_MOST_PANELS = 200
_MOST_HALVINGS = 12
_TOLERANCE = 1e-9
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


def sobol_points(joint: Joint, count: int, seed: int) -> Array:
    """Point i belongs to replicate i % `Sobol.replicates`."""
    return np.concatenate(list(Sobol(joint.dimension, count, seed).blocks()))


@dataclass(frozen=True)
class ExactSurvival:
    """Exact at any given variables; where lifetimes depend on some, averaged over Sobol points."""

    system: BoundSystem
    diagram: Diagram
    joint: Joint
    seed: int

    def by_draw(self, times: Array, outcome: int = 0) -> Array:
        """[time, draw]: the probability of collapse, or with `outcome` 1 of survival."""
        probabilities = [
            self.diagram.arrays.probability(outcome, *part) for part in self._probabilities(times)
        ]
        return np.concatenate(probabilities).reshape(len(times), -1)

    def averaged(self, times: Array, by_draw: Array) -> Curve:
        """The mean over the draws, within the 95 % interval of its numerical error."""
        mean, reach, count = by_draw.mean(axis=1), 0.0, Sobol.replicates
        if self._draws > 1:
            means = by_draw.reshape(len(times), -1, count).mean(axis=1)
            reach = means.std(axis=1, ddof=1) / math.sqrt(count) * stdtrit(count - 1, 1 - TAIL)
        return Curve(times, mean, np.maximum(mean - reach, 0), np.minimum(mean + reach, 1))

    def undamaged(self, times: Array) -> Array:
        intact = np.concatenate([up.prod(axis=0) for up, _ in self._probabilities(times)])
        return intact.reshape(len(times), -1).mean(axis=1)

    def birnbaum(self, times: Array) -> Array:
        """[component, time]"""
        critical = self.diagram.arrays.critical
        slopes = np.hstack([critical(*part, PROBABILITIES) for part in self._probabilities(times)])
        return slopes.reshape(len(slopes), len(times), -1).mean(axis=2)

    def mttf(self) -> float | None:
        """The area under the survival curve; None if it depends on variables or has no end."""
        if self._draws > 1:
            return None
        laws = {part.lifetime.identity: part.lifetime.nominal for part in self.system.parts}
        ages = np.unique([law.from_hazard(_PANEL_HAZARDS) for law in laws.values()])
        ages = ages[(ages > 0) & (ages < math.inf)]
        if not ages.size:
            return None
        edges = np.r_[0.0, ages[:: math.ceil(ages.size / _MOST_PANELS)], ages[-1]]
        area = _area(lambda times: self.by_draw(times, outcome=1), edges)
        return area if self.by_draw(ages[-1:], 1)[0, 0] * ages[-1] <= _TOLERANCE * area else None

    @cached_property
    def _draws(self) -> int:
        if not self.system.variables:
            return 1
        work = self.diagram.arrays.size + 10 * len(self.system.parts)
        return int(np.clip(_WORK_AT_A_TIME >> work.bit_length(), *_DRAWS))

    @cached_property
    def _laws(self) -> list[Distribution]:
        variables: Mapping[str, Array] = {}
        if self._draws > 1:
            variables = self.joint.from_normal(sobol_points(self.joint, self._draws, self.seed))
        return [part.lifetime.at(variables) for part in self.system.parts]

    def _probabilities(self, times: Array) -> Iterator[tuple[Array, Array]]:
        """Of being up and of being down, as [component, (time, draw)], for a few times at once."""
        step = max(_MOST_NUMBERS // (len(self._laws) * self._draws), 1)
        for start in range(0, len(times), step):
            ages = np.repeat(times[start : start + step, np.newaxis], self._draws, axis=1)
            hazards = np.array([law.cumulative_hazard(ages).ravel() for law in self._laws])
            yield np.exp(-hazards), -np.expm1(-hazards)


def _area(curve: Callable[[Array], Array], edges: Array) -> float:
    """Gauss's rule, halving the panels in which the curve is steep, as a large system's is."""

    def panels(starts: Array, widths: Array) -> Array:
        times = starts[:, np.newaxis] + widths[:, np.newaxis] * (1 + _GAUSS_NODES) / 2
        return widths * np.sum(curve(times.ravel()).reshape(times.shape) * _GAUSS_WEIGHTS, 1) / 2

    starts, widths, settled = edges[:-1], np.diff(edges), 0.0
    areas = panels(starts, widths)
    allowed = _TOLERANCE * areas.sum()
    for _ in range(_MOST_HALVINGS):
        starts, widths = np.r_[starts, starts + widths / 2], np.tile(widths / 2, 2)
        finer = panels(starts, widths)
        rough = np.tile(np.abs(finer.reshape(2, -1).sum(axis=0) - areas) > allowed, 2)
        settled += finer[~rough].sum()
        starts, widths, areas = starts[rough], widths[rough], finer[rough]
        if not areas.size:
            break
    return float(settled + areas.sum())
