"""What is known of a system besides its simulated life cycles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femrel.lifetime.logic.diagram import Diagram
from femrel.lifetime.results.bands import band_of, simulated_band
from femrel.lifetime.results.curves import Curve
from femrel.lifetime.results.exact import ExactSurvival
from femrel.lifetime.results.periods import earlier
from femrel.lifetime.simulation.simulator import Simulator
from femrel.model import Array

MOST_SETS_LISTED = 500


@dataclass(frozen=True)
class SystemAnalysis:
    simulator: Simulator
    diagram: Diagram | None
    samples: int
    seed: int

    @cached_property
    def exact(self) -> ExactSurvival | None:
        if self.diagram is None or self.simulator.has_events:
            return None
        return ExactSurvival(self.simulator.system, self.diagram, self.simulator.joint, self.seed)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        simulator = self.simulator
        curves = {"exact": self._pf.complement()} if self.exact else {}
        if not simulator.system.variables:
            return curves
        if self.exact:
            return curves | {"parameter_band": band_of(self._pf.times, 1 - self._pf_by_draw)}
        band = simulated_band(simulator, self.samples, self.seed)
        return {"parameter_band": band} if band else {}

    def logic(self) -> dict[str, Any]:
        if (diagram := self.diagram) is None:
            return dict.fromkeys(("minimal_paths", "minimal_cuts", "path_sets", "cut_sets"))
        paths, cuts = (
            sorted(sets, key=len) if count <= MOST_SETS_LISTED else None
            for sets, count in (
                (diagram.paths(), diagram.path_count),
                (diagram.cuts(), diagram.cut_count),
            )
        )
        counts = {"minimal_paths": diagram.path_count, "minimal_cuts": diagram.cut_count}
        return {**counts, "path_sets": paths, "cut_sets": cuts}

    def pf(self, times: Array, periods: int | None = None) -> Curve:
        """The exact pf by these times, or in the last few steps given survival to their start."""
        assert self.exact is not None
        collapsed = self.exact.by_draw(times)
        if periods:
            before = earlier(collapsed, periods)
            standing = np.maximum(1 - before.mean(axis=1, keepdims=True), 1e-300)
            collapsed = np.maximum(collapsed - before, 0) / standing
        return self.exact.averaged(times, collapsed)

    def birnbaum(self) -> Array | None:
        return self.exact.birnbaum(self.simulator.schedule.snapshots) if self.exact else None

    def exact_figures(self) -> dict[str, Any] | None:
        if self.exact is None:
            return None
        schedule = self.simulator.schedule
        targets, end = self._pf.at(schedule.targets), self._pf.at([schedule.end])
        return {
            "pf": end.values[0],
            "interval": end.intervals[0],
            "mttf": self.exact.mttf(),
            "survival": 1 - targets.values,
            "collapsed": targets.values,
            "error": targets.high - targets.values,
            "undamaged": self.exact.undamaged(targets.times),
        }

    @cached_property
    def _pf_by_draw(self) -> Array:
        assert self.exact is not None
        return self.exact.by_draw(self.simulator.schedule.curve)

    @cached_property
    def _pf(self) -> Curve:
        assert self.exact is not None
        return self.exact.averaged(self.simulator.schedule.curve, self._pf_by_draw)
